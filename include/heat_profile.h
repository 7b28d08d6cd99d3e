/* How much of a tenant's mapped memory is how hot. src/heat/ builds it and src/policy/ reads it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "capacity.h"

/* A page's heat is one of sixteen levels. src/heat/level.h says how a page gets there. */
#define HEAT_LEVELS 16
#define HEAT_NONE (-1)
#define HEAT_UNUSED 0   /* not touched in a long while, or since the first pass */
#define HEAT_IDLE 1     /* touched in the last long while, but in none of the last samples */
#define HEAT_TOUCHED 3  /* where one touch takes an idle page */
#define HEAT_HOT 5      /* from here up: touched in at least two of the last samples */
#define HEAT_BUSY_LOW 7 /* from here up: touched in every sample, and told apart by glimpses */
#define HEAT_BUSY 11    /* where such a page starts */
#define HEAT_MAX (HEAT_LEVELS - 1)

/* The busy levels on either side of HEAT_BUSY, two to a grade. */
#define BUSY_GRADES 4

static inline unsigned heat_grade(unsigned level)
{
    return (level - HEAT_BUSY_LOW - (level > HEAT_BUSY)) / 2;
}

/* Glimpses of some pages, as independent observations, and how many found the page touched. */
struct trials {
    float count, hits;
};

/* Samples after which the levels, and the rates that vouch for them, mean something. */
#define HEAT_SAMPLES_NEEDED 2

enum tier {
    TIER_LOCAL,
    TIER_SLOW,
    TIER_COUNT,
};

struct heat_profile {
    unsigned samples;
    bool has_huge_pages;
    /*
     * The part of each level's pages that the next sample found touched. A level is only a guess
     * from the past; this is the test of that guess, and it is flat where access is uniform.
     */
    float rate[TIER_COUNT][HEAT_LEVELS];
    /* That rate as measured, with no guess mixed in; and the lower of the last two such. */
    float measured_rate[TIER_COUNT][HEAT_LEVELS];
    float lasting_rate[TIER_COUNT][HEAT_LEVELS];
    /* The same test of the busy levels, over the last few glimpses. */
    struct trials trials[TIER_COUNT][BUSY_GRADES];
    /* By local node. A slow page counts at the local node that it would be promoted to. */
    uint64_t bytes[MAX_NODES][TIER_COUNT][HEAT_LEVELS];
    /*
     * How many levels from the best, the coldest or the hottest, searches on a tier have had to go
     * since the last pass. Pages come into use, and move while they are counted, so `bytes` may
     * promise better ones; one search in vain for those is enough.
     */
    uint8_t searched_to[MAX_NODES][TIER_COUNT];
};

static inline bool heat_is_known(const struct heat_profile *profile)
{
    return profile->samples >= HEAT_SAMPLES_NEEDED;
}

/* The bytes at level `from` and above. */
static inline uint64_t heat_bytes_from(const uint64_t levels[HEAT_LEVELS], unsigned from)
{
    uint64_t bytes = 0;

    for (; from < HEAT_LEVELS; from++)
        bytes += levels[from];
    return bytes;
}
