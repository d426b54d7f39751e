# Both BIRDs. Sources are kept in build/src and each variant is built in a
# folder of its own, where BIRD's make decides what is out of date.

## BIRD_SRC=<tree or tarball>      build from your own BIRD source, which is only read
## BIRD_CONFIGURE_FLAGS=...        more arguments for BIRD's configure

BIRD_BUILD := build
BIRDS := bird2 bird3
BIRD_VARIANTS := $(BIRDS) $(BIRDS:=-asan) $(BIRDS:=-stock)

# Warnings are the job of `make lint`.
bird-without-lto = bird_cv_c_lto=no CFLAGS='$1 -Werror=implicit-function-declaration'
bird-optimisation = $(if $(QUICK),$(call bird-without-lto,-O1 -g1))
bird-sanitizer = $(call bird-without-lto,-O1 -g1 -fsanitize=address -fno-omit-frame-pointer) \
  LDFLAGS=-fsanitize=address
# The checkout, as a relative path from a variant's folder. Its absolute path may hold spaces.
bird-top = $(subst $() ,/,$(patsubst %,..,$(subst /, ,$(BIRD_BUILD)/variant)))
bird-damping = --enable-route-damping --with-damping-library=$(bird-top)/$1

# BIRD 3.3.2 reads padding beyond its local variables, so ASan checks the stack only in the shim.
# BIRD must also keep running after reports of its other faults, which tests/src/process/faults.rs
# lists.
bird3-asan: BIRD_MAKE_FLAGS = \
  --eval='%.o: CFLAGS += -fsanitize-recover=address --param=asan-stack=$$(if $$(findstring damping/,$$@),1,0)'

# Builds $@ from the source $1, configured with $2. PKG_FIXUP stops BIRD 3 from
# taking its version from the git repository that it finds itself in.
define build-bird
@scripts/configure-bird $(BIRD_BUILD)/src/$1 $(BIRD_BUILD)/$@ $2 $(BIRD_CONFIGURE_FLAGS)
+@PKG_FIXUP=1 $(MAKE) -C $(BIRD_BUILD)/$@ $(PARALLEL) $(BIRD_MAKE_FLAGS) >$(BIRD_BUILD)/$@/make.out
@echo "$(BIRD_BUILD)/$@/bird and birdc are up to date"
endef

.PHONY: $(BIRD_VARIANTS) test-bird

bird2 bird3: bird%: $(BIRD_BUILD)/src/bird% $(LIBRARY) ## a patched BIRD, in build/bird2 or build/bird3
	$(call build-bird,bird$*,$(call bird-damping,$(LIBRARY)) $(bird-optimisation))

bird2-asan bird3-asan: bird%-asan: $(BIRD_BUILD)/src/bird% $(FAULTY_LIBRARY) ## the same with AddressSanitizer and fault injection
	$(call build-bird,bird$*,$(call bird-damping,$(FAULTY_LIBRARY)) $(bird-sanitizer))

bird2-stock bird3-stock: bird%-stock: $(BIRD_BUILD)/src/bird%-stock ## an unpatched BIRD, to compare with
	$(call build-bird,$@,$(stock-optimisation))

# Benchmarks need stock compiled as ours is. Tests only compare what it does, so they build it quickly.
stock-optimisation = $(bird-optimisation)
test-prerequisites: stock-optimisation = $(call bird-without-lto,-O0)

$(BIRDS:%=$(BIRD_BUILD)/src/%): $(BIRD_BUILD)/src/bird%: FORCE
	@scripts/unpack-bird $* $@
	@scripts/patch-bird $@ >/dev/null

$(BIRDS:%=$(BIRD_BUILD)/src/%-stock): $(BIRD_BUILD)/src/bird%-stock: FORCE
	@scripts/unpack-bird $* $@

# Built apart from the pinned BIRDs. Every test of a BIRD has bird2 or bird3 in its name, but for
# those of MPLS. Those in compile:: are about the pinned sources. Some need a stock BIRD 3 to talk to.
OWN_BIRD_BUILD := build/own-bird
test-bird: ## every BIRD test, on the BIRD in BIRD_SRC
	$(if $(BIRD_SRC),,$(error name your BIRD: make test-bird BIRD_SRC=<tree or tarball>))
	@scripts/install-deps test
	@$(MAKE) arouteserver
	+@set -e; bird=bird$$(scripts/unpack-bird --major); \
	$(MAKE) BIRD_BUILD=$(OWN_BIRD_BUILD) $$bird $$bird-stock $$bird-asan; \
	[ $$bird = bird3 ] || $(MAKE) BIRD_BUILD=$(OWN_BIRD_BUILD) BIRD_SRC= bird3-stock; \
	ln -sfn '$(CURDIR)/build/arouteserver' $(OWN_BIRD_BUILD)/arouteserver; \
	FLAPDAMP_ONLY_BIRD=$$bird FLAPDAMP_BUILD_DIR='$(CURDIR)/$(OWN_BIRD_BUILD)' \
	  $(call run-tests) $$bird mpls:: --skip compile::

TEST_PREREQUISITES += $(BIRDS) $(BIRDS:=-asan) bird3-stock
