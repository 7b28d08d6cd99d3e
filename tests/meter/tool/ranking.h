/* How many misses a given amount of memory would serve, if it held the pages that rank highest. */
#pragma once

#include <stdint.h>

#define RANK_STEP_BITS 5 /* 32 levels for each power of two, so pages within 3% are tied */
#define RANK_LEVELS (64 << RANK_STEP_BITS)

struct ranking {
    struct {
        uint64_t pages, misses;
    } levels[RANK_LEVELS];
};

/* Adds pages that move as one. They rank by `evidence` for each page, and would serve `misses`. */
void ranking_add(struct ranking *ranking, uint64_t pages, uint64_t evidence, uint64_t misses);

/* Pages that are tied at the cut count in proportion. */
uint64_t ranking_misses_served(const struct ranking *ranking, uint64_t pages);
