/* How much of a tenant's memory is how hot. src/heat/ builds it and src/policy/ reads it. */
#pragma once

#include "capacity.h"
#include "heat_scale.h"
#include "units.h"

/* Samples after which the levels, and the trials that vouch for them, mean something. */
#define HEAT_SAMPLES_NEEDED 2

enum tier {
    TIER_LOCAL,
    TIER_SLOW,
    TIER_COUNT,
};

/* The windows in which an accessed bit is left to be set, from the longest. */
enum look {
    LOOK_REST,
    LOOK_SAMPLE,
    LOOK_GLIMPSE,
    LOOK_KINDS,
};

/* Looks at some pages, as independent observations, and how many found the page touched. */
struct trials {
    float count, hits;
};

/*
 * A level is only a guess from the past. This is the test of that guess: how the pages of each band
 * fared in the last few looks. It is flat where access is uniform.
 */
struct evidence {
    uint64_t window_us, longest_us; /* the least that a page had in the last look, and the most */
    struct trials trials[TIER_COUNT][HEAT_BANDS];
};

/* The pages of one local node. A slow page counts at the node that it would be promoted to. */
struct node_heat {
    uint64_t bytes[TIER_COUNT][HEAT_CLASSES];
    uint64_t fixed_bytes, fixed_hot_bytes; /* local, and not among those since they cannot move */
    uint64_t astray_bytes[HEAT_CLASSES]; /* hot, on other local nodes, of processes settled here */
    /*
     * How many ranks from the best, the coldest or the hottest, searches on a tier have had to go
     * since the last pass. Pages come into use, and move while they are counted, so `bytes` may
     * promise better ones; one search in vain for those is enough.
     */
    uint8_t searched_to[TIER_COUNT];
};

struct heat_profile {
    unsigned samples;
    bool has_huge_pages;
    struct ranking ranking;
    struct evidence evidence[LOOK_KINDS][PAGE_SIZES];
    /* The part of each class that is touched in a second: by the last sample, and by both of two.
     */
    float touched_part[TIER_COUNT][HEAT_CLASSES], lasting_part[TIER_COUNT][HEAT_CLASSES];
    /* The part whose bits the last pass left set, so that the next learns nothing of it. */
    float set_part[HEAT_CLASSES];
    struct classes beats[HEAT_CLASSES]; /* the local ones that a slow class is proven to be worth */
    struct node_heat *nodes[MAX_NODES]; /* NULL where it has no pages */
};

static inline bool heat_is_known(const struct heat_profile *profile)
{
    return profile->samples >= HEAT_SAMPLES_NEEDED;
}

#define SMALL_GRAIN_BYTES (128 * KIB) /* a judgement: a smaller move costs more than it gives */

/* The least that is worth moving, or that can be moved. */
static inline uint64_t heat_grain_bytes(const struct heat_profile *profile)
{
    return profile->has_huge_pages ? HUGE_BYTES : SMALL_GRAIN_BYTES;
}

static inline const struct node_heat *heat_on(const struct heat_profile *profile, unsigned node)
{
    static const struct node_heat none;

    return profile->nodes[node] ? profile->nodes[node] : &none;
}

/* The bytes in the band of `level`, and above. */
static inline uint64_t heat_bytes_from(const struct heat_profile *profile, unsigned node,
                                       enum tier tier, unsigned level)
{
    const struct node_heat *heat = profile->nodes[node];
    uint64_t bytes = 0;

    for (unsigned class = heat_class(0, heat_band(level)); heat && class < HEAT_CLASSES; class ++)
        bytes += heat->bytes[tier][class];
    return bytes;
}
