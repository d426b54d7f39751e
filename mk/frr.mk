# FRR's bgpd and vtysh. scripts/build-frr decides what is out of date.

## FRR_CFLAGS=...                  compiler flags for FRR (default: -O2 -g0)
## FRR_SRC=TREE|TARBALL             your own FRR, built in build/own-frr

export FRR_SRC
FRR_BUILDS = $(CURDIR)/build$(if $(FRR_SRC),/own-frr)

build-frr = +@PARALLEL='$(PARALLEL)' scripts/build-frr $@ $1

.PHONY: frr frr-stock frr-faulty frr-zebra test-frr test-frr-newest deb-frr

frr: $(LIBRARY) ## FRR's bgpd on the engine, and vtysh, in build/frr
	$(call build-frr,$(LIBRARY))

frr-stock: frr ## bgpd with its own dampening, to compare with
	$(call build-frr)

frr-faulty: frr $(FAULTY_LIBRARY) ## bgpd on the engine with fault injection
	$(call build-frr,$(FAULTY_LIBRARY))

frr-zebra: frr ## zebra, for tests of next hops and the kernel's routes
	$(call build-frr)

# Some of the tests compare FRR with the BIRDs.
test-frr: ## FRR's tests and its part of the twin test, on FRR_SRC if given
	@scripts/install-deps test
	@$(MAKE) frr-stock frr-faulty frr-zebra bird2 bird3
	$(if $(FRR_SRC),@ln -sfn ../bird2 ../bird3 -t '$(FRR_BUILDS)')
	export FLAPDAMP_BUILD_DIR='$(FRR_BUILDS)'; status=0; \
	for suite in frr frr_pacing 'twin frr'; do \
	  $(CARGO) test --package flapdamp-tests --locked --test $$suite -- --test-threads=$(TEST_THREADS) || status=1; \
	done; exit $$status

test-frr-newest: ## the same on Debian's FRR 10.7.1
	@source=$$(scripts/fetch-source frr-newest) && $(MAKE) test-frr FRR_SRC="$$source"

deb-frr: deb-deps ## Debian packages of the patched FRR, in build/deb
	@$(MAKE) library
	@scripts/build-deb-frr $(RELEASE_LIBRARY)

# FRR goes first, because it takes longest and its parts cannot be built side by side.
TEST_PREREQUISITES := frr frr-stock frr-faulty frr-zebra $(TEST_PREREQUISITES)
