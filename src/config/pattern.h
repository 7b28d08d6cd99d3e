/* A cgroup value, as typed, to a pattern. */
#pragma once

#include "config/config.h"

/* Returns NULL, or why `text` is refused. The caller frees ret_pattern->glob. */
const char *pattern_parse(const char *text, unsigned line, struct pattern *ret_pattern);
