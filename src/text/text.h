/* Text for people: sizes, and untrusted names made safe to show. */
#pragma once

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
