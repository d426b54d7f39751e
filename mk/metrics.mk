.PHONY: bench-metrics

bench-metrics: ## a scrape of 1,000 neighbours with a million routes in history
	@$(MAKE) $(BIRDS)
	$(CARGO) bench --package flapdamp --bench metrics
