/* The bytes of a file, as editors save them, to plain text. */
#pragma once

#include <stddef.h>

/*
 * Gives UTF-8 with "\n" line ends and no byte-order mark, which the caller frees. Reads UTF-16 and
 * UTF-32 where a mark says so. Returns -EILSEQ, with *ret_line, for a NUL or a broken character.
 */
int decode_text(const char *bytes, size_t size, char **ret_text, unsigned *ret_line);

/* The length of the blank that `text` starts with, or 0. Pasted text brings invisible ones. */
size_t decode_blank(const char *text);
