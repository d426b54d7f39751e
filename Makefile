# `make help` lists the targets; docs/reference/building.md has the details.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

# Variables given to this make must not override those in a daemon's Makefile.
MAKEOVERRIDES :=
MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:

# For a daemon's make: every core, unless the caller chose a number with -j.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
# For several builds at once. The further job fills a core while one of them configures or downloads.
PARALLEL_WITH_SPARE = $(if $(PARALLEL),-j$(shell echo $$(($(JOBS) + 1))))

# What `make test` builds first. Fragments add to it.
TEST_PREREQUISITES :=

.PHONY: all help clean FORCE

all: ## the flapdamp tool, at target/release/flapdamp
	$(CARGO) build --release --package flapdamp

# The other fragments name the library as a prerequisite.
include mk/library.mk
include $(filter-out mk/library.mk,$(sort $(wildcard mk/*.mk)))

clean: ## remove everything built or downloaded
	rm -rf build
	$(CARGO) clean

help: ## this list
	@awk -F ':.*## ' '/^[a-z].*:.*## / { printf "  make %-26s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
	@echo
	@sed -n 's/^## /  /p' $(MAKEFILE_LIST)
