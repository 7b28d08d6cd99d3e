/* The parts of tierd that a kernel can lack, each by itself. docs/kernels.md describes them. */
#pragma once

#include <stdbool.h>

/* Each comes after those that it needs. */
enum feature {
    FEATURE_USAGE,      /* every tenant's usage at once, with no file to read */
    FEATURE_FRAMES,     /* the size, node and cgroup of a page */
    FEATURE_HEAT,       /* the walk of page tables */
    FEATURE_FLUSHES,    /* knowing that a process's TLB has been flushed */
    FEATURE_CACHE_HEAT, /* of files that are used through read() */
    FEATURE_MOVES,      /* where each moved page went */
    FEATURE_MOVERS,     /* which part of the kernel moved it */
    FEATURE_PLACEMENT,
    FEATURE_GROWTH, /* the count of charges, and its alarms */
    FEATURE_STRICT_BOUND,
    FEATURE_STALLS,
    FEATURE_KSWAPD,
    FEATURE_REFAULTS,
    FEATURE_CGROUP_EVENTS,
    FEATURE_COUNT,
};

enum feature_state {
    FEATURE_ON,
    FEATURE_NO_HOOK,       /* the kernel lacks the function or tracepoint, or cannot attach to it */
    FEATURE_REFUSED,       /* its verifier rejects the program */
    FEATURE_NO_SYMBOLS,    /* its variables cannot be found */
    FEATURE_UNTESTED,      /* there was nothing to check the reading against */
    FEATURE_WRONG_READING, /* the kernel's own figures say otherwise */
    FEATURE_NEEDS_ANOTHER,
    FEATURE_STATE_COUNT,
};

/* All are on at first. */
struct features {
    enum feature_state state[FEATURE_COUNT];
};

/* A line with what was found when a feature was tried, or an empty one. */
struct feature_detail {
    char text[160];
};

/* A bit for each feature that must be on too. */
static inline unsigned feature_needs(enum feature feature)
{
    static const unsigned needs[FEATURE_COUNT] = {
        [FEATURE_HEAT] = 1U << FEATURE_FRAMES,
        [FEATURE_FLUSHES] = 1U << FEATURE_HEAT,
        [FEATURE_CACHE_HEAT] = 1U << FEATURE_HEAT,
        [FEATURE_MOVES] = 1U << FEATURE_FRAMES,
        [FEATURE_PLACEMENT] = 1U << FEATURE_USAGE | 1U << FEATURE_HEAT | 1U << FEATURE_MOVES,
        [FEATURE_STRICT_BOUND] = 1U << FEATURE_PLACEMENT | 1U << FEATURE_GROWTH,
        [FEATURE_REFAULTS] = 1U << FEATURE_FRAMES,
    };

    return needs[feature];
}

static inline bool features_have(const struct features *features, enum feature feature)
{
    return features->state[feature] == FEATURE_ON;
}

/* With all that need it. One that is off already keeps its first reason. */
static inline void features_turn_off(struct features *features, enum feature feature,
                                     enum feature_state why)
{
    if (!features_have(features, feature))
        return;
    features->state[feature] = why;
    for (enum feature later = feature + 1; later < FEATURE_COUNT; later++)
        if (feature_needs(later) >> feature & 1)
            features_turn_off(features, later, FEATURE_NEEDS_ANOTHER);
}
