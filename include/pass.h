/* A pass is one scan over a tenant's page tables. */
#pragma once

#include "heat_scale.h"
#include "units.h"

enum pass_kind {
    PASS_PRIME,  /* ends a rest, and so starts the window of a sample */
    PASS_SAMPLE, /* about a second after the last pass */
    PASS_PROBE,  /* looks at some tables for a change in their use, and grades nothing */
    PASS_KINDS,
};

struct pass {
    enum pass_kind kind;
    uint64_t since_us;      /* the window: how long ago the last pass cleared the bits */
    bool first;             /* they were never cleared, so a set one says nothing */
    uint64_t last_since_us; /* the same for its last pages, once it has ended */
    bool leads;             /* another sample follows, and not a rest */
    bool spare_hottest;     /* leaves their bits set, which saves most of the cost */
    bool spare_hot;         /* with that: those of all hot pages, which keeps them from reclaim */
    bool age;               /* it is time for idle pages to become unused... */
    bool forgets;           /* ...and they do, since the tenant offloads them */
    /* Levels weigh many looks, and not mostly the last two: by samples, and by glimpses. */
    bool steady[PAGE_SIZES], steady_glimpses;
    uint64_t window_us[PAGE_SIZES]; /* of its glimpses; 0 for none */
    unsigned huge_rounds;           /* glimpses of each huge page; other pages get one */
    unsigned spare_rounds;          /* that may be taken in place of those that meet a pause */
    uint64_t busy_huge_pages;
    float huge_part; /* of those, that a round should find touched; 0 if that is not known */
};

static inline uint64_t pass_longest_glimpse_us(const struct pass *pass)
{
    return max_u64(max_u64(pass->window_us[PAGE_SMALL], pass->window_us[PAGE_MID]),
                   pass->window_us[PAGE_HUGE]);
}

static inline bool pass_glimpses(const struct pass *pass)
{
    return pass_longest_glimpse_us(pass) > 0;
}

struct pass_outcome {
    uint64_t seen_bytes;                  /* the tenant's own */
    uint64_t touched_bytes;               /* accessed bit set */
    uint64_t used_bytes;                  /* what a rest would find touched */
    uint64_t woken_bytes;                 /* touched, slow, and until now idle or unused */
    uint64_t hottest_bytes, cooled_bytes; /* busy until now: touched, and not */
    uint64_t glimpsed[PAGE_SIZES][2];     /* pages, by touched */
    uint64_t least_window_us;             /* that a glimpse can have */
    uint64_t timed[PAGE_SIZES][2];        /* entries of glimpses, by window_is_least() */
    bool surprised;                       /* the busiest local pages have cooled */
    uint64_t cpu_us;
};
