# `make lint`: clang-format and clang-tidy on all C, shellcheck on all scripts, and the layers.

TEST_PACKAGES += clang-format clang-tidy shellcheck

LINT_C := $(shell find $(wildcard bpf include src tests) -name '*.[ch]')
# A script is known by its first line, since those that are commands have no suffix.
LINT_SHELL = $(shell find . -path './.git' -prune -o -path './build*' -prune -o -type f -print0 | \
	xargs -0 awk '/^.(!.*[ \/](ba)?sh$$| shellcheck )/ { print FILENAME } { nextfile }')
TIDY_TARGETS := $(addprefix tidy/,$(filter %.c,$(LINT_C)))

.PHONY: lint lint-format lint-tidy lint-shell lint-layers $(TIDY_TARGETS)

lint: lint-format lint-tidy lint-shell lint-layers

lint-format:
	@clang-format --dry-run --Werror $(LINT_C)

lint-tidy: $(TIDY_TARGETS)

# Even when quiet, clang-tidy counts the warnings that it hid, so only a failure's output is shown.
$(TIDY_TARGETS): tidy/%: | $(GENERATED)
	@output=$$(clang-tidy --quiet $* -- $(if $(filter bpf/%,$*),$(BPF_FLAGS),$(BASE_FLAGS)) 2>&1) || \
		{ echo "$$output"; exit 1; }

lint-shell:
	@shellcheck --external-sources $(LINT_SHELL)

lint-layers: all
	@scripts/check-layers $(BUILD)/obj
