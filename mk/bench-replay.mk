BENCH_TRACE ?= ../shared/traces/rrc04-20210101

.PHONY: bench-replay

bench-replay: ## flapdamp replay against bgpdump, and its memory on a longer trace
	$(CARGO) bench --package flapdamp --bench replay -- '$(abspath $(BENCH_TRACE))'
