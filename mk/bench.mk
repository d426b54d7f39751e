# Speed and memory, as ratios within one run. docs/performance.md has the method.

## BENCH='cpu bird2 100000'        only these parts, daemons and table sizes

.PHONY: bench

bench: $(BIRDS) $(BIRDS:=-stock) frr frr-stock ## patched against stock daemons (about 20 minutes)
	$(CARGO) bench --package flapdamp-tests --bench daemons -- $(BENCH)
