#include "ranking.h"

#include "units.h"

#define FRACTION_BITS 9 /* one miss on a huge page still ranks above none */

static uint64_t level_of(uint64_t density)
{
    uint64_t shift = 0;

    while (density >> shift >= 2 << RANK_STEP_BITS)
        shift++;
    return (shift << RANK_STEP_BITS) + (density >> shift);
}

void ranking_add(struct ranking *ranking, uint64_t pages, uint64_t evidence, uint64_t misses)
{
    uint64_t level = level_of((evidence << FRACTION_BITS) / pages);

    ranking->levels[level].pages += pages;
    ranking->levels[level].misses += misses;
}

uint64_t ranking_misses_served(const struct ranking *ranking, uint64_t pages)
{
    uint64_t misses = 0;

    for (int level = RANK_LEVELS - 1; level >= 0; level--) {
        if (ranking->levels[level].pages > pages)
            return misses +
                   mul_div(ranking->levels[level].misses, pages, ranking->levels[level].pages);
        misses += ranking->levels[level].misses;
        pages -= ranking->levels[level].pages;
    }
    return misses;
}
