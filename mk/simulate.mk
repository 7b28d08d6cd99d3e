# `make simulate`: the daemon's controller on a modelled full-size host. It needs no guest.

MODEL_SRC := $(wildcard tests/sim/model*.c)

$(BUILD)/simulate: $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/sim/*.c)) $(BUILD)/libtierd.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

$(patsubst %,$(BUILD)/unit/test_%,convergence storms large_host): $(MODEL_SRC:%.c=$(BUILD)/asan/obj/%.o)

.PHONY: simulate

simulate: host-packages
	@$(MAKE) -s $(BUILD)/simulate
	@$(BUILD)/simulate
