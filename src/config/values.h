/*
 * Numbers with units, read and written without the locale.
 * Each parser returns NULL, or why the text is refused as "cause; remedy".
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether `text` is one of `words`, which are separated by spaces, in any letter case. */
bool value_is_word(const char *text, const char *words);

const char *value_parse_size(const char *text, uint64_t *ret_bytes);
const char *value_parse_percent(const char *text, double *ret_fraction);
const char *value_parse_duration(const char *text, uint64_t *ret_us);

/* False unless `text` is a whole number from `least` to `most`. */
bool value_parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *ret_value);

struct value_text {
    char text[32];
};

/* Exact: each parses back to the same value. */
struct value_text value_format_size(uint64_t bytes);
struct value_text value_format_percent(double fraction);
struct value_text value_format_duration(uint64_t us);
