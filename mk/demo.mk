## BIRD=bird3                      the BIRD for `make demo` and `make experiment` (default: bird2)
## TRACE=<file>                    the 15-minute update trace for `make experiment`

BIRD ?= bird2

.PHONY: demo experiment known-bird

known-bird:
	$(if $(filter $(BIRDS),$(BIRD)),,$(error BIRD=$(BIRD) is none of: $(BIRDS)))

demo: known-bird deps ## watch a flapping route being suppressed and released
	@$(MAKE) $(BIRD)
	@scripts/demo build/$(BIRD)

experiment: known-bird deps ## 27 BIRDs in 10 ASes, with and without damping; plots in build/experiment
	@$(MAKE) $(BIRD) $(BIRD)-stock
	$(CARGO) bench --package flapdamp --bench experiment $(if $(QUICK),--profile dev) -- \
	  --bird $(BIRD:bird%=%) $(if $(TRACE),"$$(realpath "$(TRACE)")") $(EXPERIMENT_FLAGS)
