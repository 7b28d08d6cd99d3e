/* A selector's value, as typed, to a pattern. */
#pragma once

#include "config/config.h"

/* Returns NULL, or why `text` is refused. The caller frees ret_pattern->glob. */
const char *pattern_parse(enum selector selector, const char *text, unsigned line,
                          struct pattern *ret_pattern);

/* What to write for it. */
const char *pattern_example(enum selector selector);
