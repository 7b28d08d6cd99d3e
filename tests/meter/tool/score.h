/* The misses of a set of processes, and how many of them the best placement would serve locally. */
#pragma once

#include <stddef.h>

#include "../protocol.h"
#include "ranking.h"

struct score {
    uint64_t misses, slow_misses;
    uint64_t touched_pages, huge_pages; /* both in small pages */
    /*
     * Ranked by the very misses that it is scored on, a page gains from luck, so `hindsight` is too
     * high when pages have few misses each. In `foresight`, each half of the time is ranked by the
     * other half, which errs the other way.
     */
    struct ranking hindsight, foresight[2];
};

/*
 * Adds the pages that a process has mapped, given its open pagemap, and takes them out of the list
 * so that shared ones count once. Returns how many are left.
 */
size_t score_process(struct score *score, int pagemap, int page_flags, struct page_count *pages,
                     size_t count);

/* Call it last. Without foreknowledge, a page yet to be used looks like one that never will be. */
void score_untouched(struct score *score, uint64_t total_pages);
