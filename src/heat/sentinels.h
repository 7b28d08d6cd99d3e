/*
 * A few page-table entries, spread evenly over a tenant's idle slow pages. Reading them costs a
 * hundredth of a probe, so it is done at every tick, and one that wakes calls for a probe.
 */
#pragma once

#include <stdint.h>

#include "capacity.h"

/* Zero to start. */
struct sentinels {
    uint64_t entries[MAX_SENTINELS]; /* physical addresses; 0 where there is none */
    unsigned count;
    unsigned shift;       /* each stands for this power of two of pages */
    uint64_t pages, next; /* that have been offered; and the one to take next */
};

void sentinels_take(struct sentinels *sentinels, uint64_t entry);

/* For each such entry of a pass. Of many, from half of MAX_SENTINELS to all are kept. */
static inline void sentinels_offer(struct sentinels *sentinels, uint64_t entry, uint64_t pages)
{
    sentinels->pages += pages;
    if (sentinels->pages > sentinels->next)
        sentinels_take(sentinels, entry);
}
