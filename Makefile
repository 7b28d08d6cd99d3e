# `make` builds build/tierd and build/tierctl. The other targets live in mk/, one topic a file.

VERSION := 0.1.0

# ARCH=arm64 or ARCH=amd64, as Debian names them, builds for that processor with its cross compiler.
NATIVE_ARCH := $(subst aarch64,arm64,$(subst x86_64,amd64,$(shell uname -m)))
ARCH := $(NATIVE_ARCH)
ifneq ($(ARCH),$(NATIVE_ARCH))
CROSS := $(subst arm64,aarch64,$(subst amd64,x86_64,$(ARCH)))-linux-gnu-
CC := $(CROSS)gcc
AR := $(CROSS)ar
endif
BUILD ?= build$(if $(CROSS),/$(ARCH))

CLANG ?= clang
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
PKG_CONFIG ?= $(CROSS)pkg-config

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -DTIERD_VERSION='"$(VERSION)"' -Iinclude -Isrc \
	-isystem $(BUILD)/bpf -isystem $(BUILD)/proto
BPF_FLAGS := -target bpf -mcpu=v3 -D__TARGET_ARCH_$(ARCH:amd64=x86) -std=gnu11 -Iinclude \
	-idirafter /usr/include/$(shell $(CC) -print-multiarch)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# Expanded late, so that a target can install the libraries first.
LIBS = -Wl,--as-needed -pthread -lm \
	$(shell $(PKG_CONFIG) --libs libbpf numa libcgroup inih libsystemd json-c ncursesw libcap libmnl \
		libprotobuf-c)

sources = $(wildcard $(patsubst %,src/%/*.c,$(1)))
LIB_SRC := $(call sources,text policy heat control kernel runtimes sense act config report)
TIERD_SRC := $(call sources,tierd)
TIERCTL_SRC := $(call sources,tierctl)
BPF_SRC := $(wildcard bpf/*.bpf.c)
GENERATED := $(BPF_SRC:bpf/%.bpf.c=$(BUILD)/bpf/%.skel.h) $(BUILD)/proto/wire.pb-c.h

.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/tierd $(BUILD)/tierctl

$(BUILD)/bpf/%.bpf.o: bpf/%.bpf.c
	@mkdir -p $(@D)
	$(CLANG) $(BPF_FLAGS) -O2 -g -fdebug-prefix-map=$(CURDIR)=. -Wall -Wextra -Werror \
		-Wno-unused-parameter -MMD -MP -MT $@ -MF $(@:.o=.d) -c $< -o $@.debug
	$(BPFTOOL) gen object $@ $@.debug

$(BUILD)/bpf/%.skel.h: $(BUILD)/bpf/%.bpf.o
	$(BPFTOOL) gen skeleton $< name $*_bpf > $@

$(BUILD)/proto/%.pb-c.c $(BUILD)/proto/%.pb-c.h: src/runtimes/%.proto
	@mkdir -p $(@D)
	protoc-c --proto_path=$(<D) --c_out=$(@D) $<

$(BUILD)/proto/%.o: $(BUILD)/proto/%.pb-c.c
	$(CC) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

# The same sources are built as shipped, and under the sanitizers in $(BUILD)/asan and $(BUILD)/tsan.
# $(1) is the output folder and $(2) the extra flags.
define flavour
$(1)/obj/%.o: %.c | $(GENERATED)
	@mkdir -p $$(@D)
	$$(CC) $$(BASE_FLAGS) $$(WARNINGS) $$(CPPFLAGS) $$(CFLAGS) $(2) -MD -MP -c $$< -o $$@

$(1)/libtierd.a: $(LIB_SRC:%.c=$(1)/obj/%.o) $(BUILD)/proto/wire.o
	$$(RM) $$@
	$$(AR) rcs $$@ $$^

$(1)/tierd: $(TIERD_SRC:%.c=$(1)/obj/%.o) $(1)/libtierd.a
	$$(CC) $$(CFLAGS) $(2) $$(LDFLAGS) $$^ $$(LIBS) -o $$@

$(1)/tierctl: $(TIERCTL_SRC:%.c=$(1)/obj/%.o) $(1)/libtierd.a
	$$(CC) $$(CFLAGS) $(2) $$(LDFLAGS) $$^ $$(LIBS) -o $$@
endef
$(eval $(call flavour,$(BUILD),))
$(eval $(call flavour,$(BUILD)/asan,$(SANITIZE)))
$(eval $(call flavour,$(BUILD)/tsan,-fsanitize=thread))

clean:
	$(RM) -r $(BUILD)

include $(sort $(wildcard mk/*.mk))
-include $(wildcard $(BUILD)/bpf/*.d $(foreach d,obj asan/obj tsan/obj,$(BUILD)/$(d)/*/*/*.d $(BUILD)/$(d)/*/*/*/*.d))
