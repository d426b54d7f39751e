# Route flap damping. Included only with --enable-route-damping, and after all
# other directories, so that the library follows every object when linking.

damping-folders := $(s) $(s)import/ $(s)export/

src := $(patsubst $(s)%,%,$(sort $(wildcard $(damping-folders:=*.c))))
obj := $(src-o-files)
$(all-daemon)

$(obj): | $(o)import $(o)export
$(o)import $(o)export:
	$(Q)mkdir -p $@

# symbols.Y does for our keywords what later releases do for all.
damping-unneeded := $(if $(filter KEYWORD_SYMBOLS,$(DAMPING_FEATURES)),$(s)symbols.Y)

# A directory itself changes when a file is added or removed.
$(conf-y-targets): $(filter-out $(damping-unneeded),$(sort $(wildcard $(damping-folders:=*.Y)))) $(damping-folders:=.)

ifeq ($(DAMPING_LIBRARY),)
damping-rust := $(s)rust
damping-target := $(abspath $(o)cargo)
DAMPING_LIBRARY := $(damping-target)/$(addsuffix /,$(CARGO_BUILD_TARGET))release/libdamping.a

# Naming the sources keeps Cargo out of `sudo make install`. BIRD's CFLAGS are
# not meant for the library's build script.
$(DAMPING_LIBRARY): $(shell find $(damping-rust) -name vendor -prune -o -type f ! -name Cargo.lock -print)
	$(E)echo CARGO -o $@
	$(Q)cd $(damping-rust) && cp Cargo.lock.in Cargo.lock && unset CFLAGS CPPFLAGS && \
	  $(CARGO) rustc --release --lib --crate-type staticlib --target-dir $(damping-target)
	$(Q)touch $@

# Cargo's own *.d files are not for us.
override DEPS = $(shell find $(objdir) -name cargo -prune -o -name '*.d' -print)

clean::
	rm -rf $(damping-target)
endif

$(daemon): $(DAMPING_LIBRARY)

tests_objs := $(tests_objs) $(src-o-files) $(DAMPING_LIBRARY)
