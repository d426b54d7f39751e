# FRR's bgpd and vtysh. scripts/build-frr decides what is out of date.

## FRR_CFLAGS=...                  compiler flags for FRR (default: -O2 -g0)

build-frr = +@PARALLEL='$(PARALLEL)' scripts/build-frr $@ $1

.PHONY: frr frr-stock frr-faulty

frr: $(LIBRARY) ## FRR's bgpd on the engine, and vtysh, in build/frr
	$(call build-frr,$(LIBRARY))

frr-stock: frr ## bgpd with its own dampening, to compare with
	$(call build-frr)

frr-faulty: frr $(FAULTY_LIBRARY) ## bgpd on the engine with fault injection
	$(call build-frr,$(FAULTY_LIBRARY))

TEST_PREREQUISITES += frr frr-stock frr-faulty
