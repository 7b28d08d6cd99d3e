# `make soak [MINUTES=30] [KERNEL=6.12] [PLAIN=1]`; see docs/testing.md.

$(BUILD)/asan/tierd: $(BUILD)/asan/obj/tests/support/live_heap.o

.PHONY: soak

soak: KERNEL ?= 6.12
soak: MINUTES ?= 30
soak: host-packages
	@$(VM_RUN) -v -e MINUTES=$(MINUTES) -e TIERD=$(if $(PLAIN),tierd) tests/vm/soak.sh
