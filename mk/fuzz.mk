# `make fuzz`: each tests/fuzz/fuzz_NAME.c is a libFuzzer program that starts from the inputs in
# tests/fuzz/seeds/NAME. The seed and the number of runs are fixed, so that CI takes a known time;
# `make fuzz-NAME FUZZ_RUNS=10000000 FUZZ_SEED=0` searches for longer, and at random.

FUZZ_RUNS ?= 50000
FUZZ_SEED ?= 1
FUZZ_NAMES := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_FLAGS := -O1 -g $(SANITIZE)
FUZZ_SRC := $(call sources,text config) src/kernel/parse.c src/kernel/saved_format.c src/tierd/request.c \
	$(addprefix src/runtimes/,answer.c call.c engine.c place.c podman.c)

.PHONY: fuzz $(FUZZ_NAMES:%=fuzz-%)

$(BUILD)/fuzz/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CLANG) $(BASE_FLAGS) $(WARNINGS) $(FUZZ_FLAGS) -fsanitize=fuzzer-no-link -MD -MP -c $< -o $@

$(BUILD)/fuzz/parsers.a: $(FUZZ_SRC:%.c=$(BUILD)/fuzz/obj/%.o)
	$(RM) $@
	$(AR) rcs $@ $^

$(BUILD)/fuzz/fuzz_%: $(BUILD)/fuzz/obj/tests/fuzz/fuzz_%.o $(BUILD)/fuzz/parsers.a
	$(CLANG) $(FUZZ_FLAGS) -fsanitize=fuzzer $^ $(LIBS) -o $@

fuzz: $(FUZZ_NAMES:%=fuzz-%)

# A finding is kept as $(BUILD)/fuzz/NAME-crash-*; give that file to the program to see it again.
$(FUZZ_NAMES:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/fuzz_%
	@$(RM) -r $<.corpus && mkdir $<.corpus
	@$< -seed=$(FUZZ_SEED) -runs=$(FUZZ_RUNS) -max_len=2048 -timeout=20 \
		-artifact_prefix=$(BUILD)/fuzz/$*- $<.corpus tests/fuzz/seeds/$* >$<.log 2>&1 || \
		{ tail -n 60 $<.log; exit 1; }
	@echo "fuzz $*: $$(tail -n 1 $<.log)"

-include $(wildcard $(BUILD)/fuzz/obj/*/*/*.d)
