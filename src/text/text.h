/* Text for people: sizes, and untrusted names made safe to show. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct size_text {
    char text[16];
};

/* "512B", "1.5G", "192G"; "max" for UNLIMITED. At most 6 columns. */
struct size_text text_size(uint64_t bytes);
#define SIZE_TEXT(bytes) (text_size(bytes).text)

/*
 * A copy of `name` as valid UTF-8 with nothing that a terminal or a log reader would act on.
 * Different names give different results. The caller frees it; NULL is ENOMEM.
 */
char *text_printable(const char *name);

/* Undoes text_printable(), in place. */
void text_unescape(char *printable);

/* "250ms", "4.2s", "12m05s", "3h07m", "2d04h". */
struct size_text text_duration(uint64_t us);
#define DURATION_TEXT(us) (text_duration(us).text)

/*
 * text_printable(name), cut or padded to `columns` terminal columns. The cut is in the middle, as
 * containers' names differ at both ends. `columns` is at least 2.
 */
char *text_fit(const char *name, unsigned columns);

/* The columns that the result of text_printable() takes; never too few, whatever the locale. */
unsigned text_width(const char *printable);

/* Decodes one character and returns its length in bytes, or 0 where it is not valid UTF-8. */
unsigned text_utf8_decode(const char *text, uint32_t *ret_code);
bool text_utf8_valid(const char *text);
