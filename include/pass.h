/* A pass is one scan over a tenant's page tables. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum pass_kind {
    PASS_PRIME,  /* notes what was touched in the long wait, and clears the bits for a sample */
    PASS_SAMPLE, /* updates each page's heat from the last second */
    PASS_PROBE,  /* looks at some tables for use of idle slow pages, and changes nothing */
    PASS_KINDS,
};

struct pass {
    enum pass_kind kind;
    bool clear;            /* the accessed bits, so that another sample can follow */
    bool spare_hottest;    /* leaves their bits set, which saves most of the cost */
    bool first;            /* the bits were never cleared, so a set one says nothing */
    bool age;              /* idle pages become unused */
    uint64_t window_us[2]; /* of its glimpses at small, and at huge, pages; 0 for none */
};

static inline bool pass_glimpses(const struct pass *pass)
{
    return pass->window_us[false] || pass->window_us[true];
}

struct pass_outcome {
    uint64_t seen_bytes;                  /* mapped, and the tenant's own */
    uint64_t touched_bytes;               /* accessed bit set */
    uint64_t woken_bytes;                 /* touched, slow, and until now idle or unused */
    uint64_t hottest_bytes, cooled_bytes; /* busy until now: touched, and not */
    uint64_t glimpsed_bytes, glimpsed_touched_bytes, glimpsed_huge_bytes;
    bool surprised; /* the busiest local pages have cooled */
    uint64_t cpu_us;
};
