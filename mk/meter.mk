# The meter of cache misses: a plugin for QEMU, and the guest's program that drives it.

meter_objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/meter/$(1)/*.c))

# It speaks to the plugin through x86 instructions.
guest-programs: $(if $(filter amd64,$(ARCH)),$(BUILD)/guest/meter $(BUILD)/guest/meter.so)

$(BUILD)/obj/tests/meter/plugin/%.o: BASE_FLAGS += -fPIC -fvisibility=hidden

$(BUILD)/guest/meter.so: $(call meter_objects,plugin)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared $^ -o $@

$(BUILD)/guest/meter: $(call meter_objects,tool)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -o $@
