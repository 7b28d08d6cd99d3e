# Unit tests: each tests/unit/test_NAME.c is one cmocka program, built under ASan and UBSan.

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

$(BUILD)/unit/%: $(BUILD)/asan/obj/tests/unit/%.o $(BUILD)/asan/libtierd.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SANITIZE) $(filter %.o,$^) $(filter %.a,$^) $(LIBS) -lcmocka -o $@
