# Both BIRDs. Sources are kept in build/src and each variant is built in a
# folder of its own, where BIRD's make decides what is out of date.

## BIRD_SRC=<tree or tarball>      build from your own BIRD source, which is only read
## BIRD_CONFIGURE_FLAGS=...        more arguments for BIRD's configure

BIRDS := bird2 bird3
BIRD_VARIANTS := $(BIRDS) $(BIRDS:=-asan) $(BIRDS:=-stock)

# Warnings are the job of `make lint`.
bird-without-lto = bird_cv_c_lto=no CFLAGS='$1 -Werror=implicit-function-declaration'
bird-optimisation = $(if $(QUICK),$(call bird-without-lto,-O1 -g1))
bird-sanitizer = $(call bird-without-lto,-O1 -g1 -fsanitize=address -fno-omit-frame-pointer) \
  LDFLAGS=-fsanitize=address
bird-damping = --enable-route-damping --with-damping-library=$(1:build/%=../%)

# BIRD 3.3.2 copies padding from beyond its local variables, so only the shim's are guarded.
# It must also outlive reports of its other faults, which tests/src/process.rs lists.
bird3-asan: BIRD_MAKE_FLAGS = \
  --eval='%.o: CFLAGS += -fsanitize-recover=address --param=asan-stack=$$(if $$(findstring damping/,$$@),1,0)'

# Builds $@ from build/src/$1, configured with $2. PKG_FIXUP stops BIRD 3 from
# taking its version from the git repository that it finds itself in.
define build-bird
@scripts/configure-bird build/src/$1 build/$@ $2 $(BIRD_CONFIGURE_FLAGS)
+@PKG_FIXUP=1 $(MAKE) -C build/$@ $(PARALLEL) $(BIRD_MAKE_FLAGS) >build/$@/make.out
@echo "build/$@/bird and birdc are up to date"
endef

.PHONY: $(BIRD_VARIANTS)

bird2 bird3: bird%: build/src/bird% $(LIBRARY) ## a patched BIRD, in build/bird2 or build/bird3
	$(call build-bird,bird$*,$(call bird-damping,$(LIBRARY)) $(bird-optimisation))

bird2-asan bird3-asan: bird%-asan: build/src/bird% $(FAULTY_LIBRARY) ## the same with AddressSanitizer and fault injection
	$(call build-bird,bird$*,$(call bird-damping,$(FAULTY_LIBRARY)) $(bird-sanitizer))

bird2-stock bird3-stock: bird%-stock: build/src/bird%-stock ## an unpatched BIRD, to compare with
	$(call build-bird,$@,$(bird-optimisation))

$(BIRDS:%=build/src/%): build/src/bird%: FORCE
	@scripts/unpack-bird $* $@
	@scripts/patch-bird $@ >/dev/null

$(BIRDS:%=build/src/%-stock): build/src/bird%-stock: FORCE
	@scripts/unpack-bird $* $@

TEST_PREREQUISITES += $(BIRDS) $(BIRDS:=-asan) bird3-stock
