# libdamping.a in each flavour that a daemon links, as build/lib/FLAVOUR/libdamping.a.

## QUICK=1                         -O1, no LTO and a debug library, for development

LIBRARY := build/lib/$(if $(QUICK),debug,release)/libdamping.a
RELEASE_LIBRARY := build/lib/release/libdamping.a
FAULTY_LIBRARY := build/lib/fault-injection/libdamping.a

library-flags-release := --release
library-flags-fault-injection := --features fault-injection

# Cargo applies LTO only if the static library is all that it is asked for.
# Flavours share Cargo's output path, hence the lock. The copy keeps its date
# while nothing changes, so daemons are not linked again.
$(RELEASE_LIBRARY) build/lib/debug/libdamping.a $(FAULTY_LIBRARY): build/lib/%/libdamping.a: FORCE
	@mkdir -p $(@D)
	+@set -e; exec 9>build/lib/lock; flock 9; \
	$(CARGO) rustc --package damping --lib --crate-type staticlib $(library-flags-$*); \
	built='$(CARGO_TARGET_DIR)/$(if $(filter release,$*),release,debug)/libdamping.a'; \
	cmp -s "$$built" $@ || cp "$$built" $@
