/*
 * The model of one CPU's cache: 1 MiB, direct mapped, by virtual address, with no prefetching. It
 * is small because the guest is: it holds about a thousandth of memory, as a server's cache does.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define CACHE_LINE_BITS 6
#define CACHE_INDEX_BITS 14

struct cache {
    uint32_t tags[1 << CACHE_INDEX_BITS];
};

/* Returns whether the line was there. Afterwards it is. */
static inline bool cache_use(struct cache *cache, uint64_t address)
{
    uint64_t line = address >> CACHE_LINE_BITS;
    uint32_t tag = (uint32_t)(line >> CACHE_INDEX_BITS);
    uint32_t *slot = &cache->tags[(line ^ tag) % (1 << CACHE_INDEX_BITS)];

    if (*slot == tag)
        return true;
    *slot = tag;
    return false;
}
