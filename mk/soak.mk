# `make soak [MINUTES=30] [KERNEL=6.12]`; see docs/testing.md.

.PHONY: soak

soak: KERNEL ?= 6.12
soak: MINUTES ?= 30
soak: host-packages
	@$(VM_RUN) -v -e MINUTES=$(MINUTES) tests/vm/soak.sh
