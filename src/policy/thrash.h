/* Equilibria's thrash mitigation: a limit on a tenant's promotion rate. */
#pragma once

#include <stdbool.h>

#include "units.h"

/* What a tenant did in one period. */
struct thrash_period {
    uint64_t elapsed_us;
    uint64_t thrash_bytes; /* demoted within t_resident of their promotion */
    uint64_t promoted_bytes;
    uint64_t woken_bytes; /* idle slow pages that came into use */
    /* By tierd's scans: clearing accessed bits disturbs the kernel's count of active pages. */
    uint64_t active_bytes;
    uint64_t freed_bytes;
    uint64_t local_bytes;
    uint64_t footprint_bytes;
};

struct thrash {
    uint64_t limit; /* bytes a second, or UNLIMITED */
    uint64_t active_bytes;
    uint8_t thrashed, moved_on; /* a bit for each of the last periods, the latest lowest */
};

#define THRASH_NONE ((struct thrash){.limit = UNLIMITED})

/* r_thrashing, in bytes a second. */
uint64_t thrash_threshold(uint64_t local_bytes, uint64_t normal_rate);

/* Halves or doubles the limit, which is lifted once it reaches `normal_rate`. */
void thrash_update(struct thrash *thrash, const struct thrash_period *period, uint64_t normal_rate);
