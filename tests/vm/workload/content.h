/*
 * What each page holds: a function of its number, so that a page that was lost, swapped with
 * another or damaged in a move is found without a second copy.
 */
#pragma once

#include <inttypes.h>
#include <stdbool.h>

#include "base.h"

#define PAGE_WORDS (PAGE / sizeof(uint64_t))

/* The words before this one are their user's: a count of writes, or a header. */
#define FIRST_CONTENT_WORD 2

struct content {
    uint64_t seed;
    size_t random_words; /* the rest of a page is zero */
};

static inline uint64_t mix(uint64_t value)
{
    value *= UINT64_C(0x9e3779b97f4a7c15);
    return value ^ value >> 29;
}

static inline uint64_t content_word(struct content content, uint64_t page, size_t word)
{
    return word < content.random_words ? mix(content.seed + page * PAGE_WORDS + word) : 0;
}

static inline void content_fill(struct content content, uint64_t page, uint64_t *words, size_t end)
{
    for (size_t i = FIRST_CONTENT_WORD; i < end; i++)
        words[i] = content_word(content, page, i);
}

/* Ends the program unless the words from start to end are right. */
static inline void content_check(struct content content, uint64_t page, const uint64_t *words,
                                 size_t start, size_t end)
{
    for (size_t i = start; i < end; i++)
        if (words[i] != content_word(content, page, i))
            errx(1, "corrupt data: word %zu of page %" PRIu64 " is %#" PRIx64, i, page, words[i]);
}
