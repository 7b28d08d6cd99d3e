# `make test`, `make check` and the ways into a guest. docs/testing.md describes them.

# Debian packages that building and testing need. Other files in mk/ add their own.
LIBRARY_PACKAGES := libc6-dev pkgconf libbpf-dev libnuma-dev libcgroup-dev libinih-dev \
	libsystemd-dev libjson-c-dev libncurses-dev libcap-dev libmnl-dev libcurl4-openssl-dev \
	libprotobuf-c-dev
HOST_PACKAGES += gcc clang bpftool protobuf-c-compiler $(LIBRARY_PACKAGES) \
	qemu-system-x86 cpio e2fsprogs kmod xz-utils
ARM64_PACKAGES := gcc-aarch64-linux-gnu $(LIBRARY_PACKAGES:=:arm64) qemu-system-arm
HOST_PACKAGES += $(if $(filter %arm64,$(ARCH) $(KERNEL)),$(ARM64_PACKAGES))
TEST_PACKAGES += libcmocka-dev libclang-rt-dev jq

# Programs for guests: each folder tests/vm/NAME or tests/bench/NAME with a main.c is one.
GUEST_FOLDERS := $(patsubst %/main.c,%,$(wildcard tests/vm/*/main.c tests/bench/*/main.c))

define guest_program
guest-programs: $(BUILD)/guest/$(notdir $(1))
$(BUILD)/guest/$(notdir $(1)): $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(1)/*.c))
	@mkdir -p $$(@D)
	$$(CC) $$(CFLAGS) $$(LDFLAGS) $$^ $$(LIBS) -o $$@
endef
$(foreach folder,$(GUEST_FOLDERS),$(eval $(call guest_program,$(folder))))

VM_RUN = BUILD=$(BUILD) tests/vm/run $(if $(KERNEL),-k $(KERNEL))

.PHONY: test check host-packages guest-programs unit-programs vm-test vm-shell demo

host-packages:
	@scripts/install-packages $(HOST_PACKAGES)

unit-programs: $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

test:
	@scripts/install-packages $(HOST_PACKAGES) $(TEST_PACKAGES) $(ARM64_PACKAGES)
	@BUILD=$(BUILD) FULL=$(FULL) tests/run

check:
	@scripts/install-packages $(HOST_PACKAGES) $(TEST_PACKAGES)
	@BUILD=$(BUILD) tests/run --no-guests

vm-test: host-packages
	@$(VM_RUN) $(if $(TEST),-v) $(TEST)

vm-shell: host-packages
	@$(VM_RUN) -s $(TEST)

demo: KERNEL ?= 6.12
demo: host-packages
	@$(VM_RUN) -q tests/vm/demo.sh
	@$(VM_RUN) -q tests/vm/demo-speed.sh
