/* How a page's heat follows from its accessed bit. */
#pragma once

#include "heat_profile.h"
#include "pass.h"

/*
 * A sample moves the level about halfway to the top or the bottom, so two samples show a new hot
 * page and three a page gone idle. The last step, to HEAT_UNUSED, waits for an ageing pass.
 */
static inline unsigned heat_after_sample(unsigned level, bool touched)
{
    static const uint8_t next[2][HEAT_LEVELS] = {
        {0, 1, 1, 2, 2, 3, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4},
        {3, 3, 4, 5, 6, 6, 11, 7, 8, 9, 10, 11, 12, 13, 14, 15},
    };

    return next[touched][level];
}

/* The same among the busy levels: two glimpses take a page from either end to the other side. */
static inline unsigned heat_after_glimpse(unsigned level, bool touched)
{
    static const uint8_t next[2][HEAT_LEVELS - HEAT_BUSY_LOW] = {
        {7, 7, 8, 8, 9, 10, 10, 12, 12},
        {10, 10, 12, 12, 13, 14, 14, 15, 15},
    };

    return next[touched][level - HEAT_BUSY_LOW];
}

static inline unsigned heat_after_pass(const struct pass *pass, unsigned level, bool touched)
{
    if (pass->first || (pass->age && !touched && (level == HEAT_IDLE || pass->kind == PASS_PRIME)))
        return HEAT_UNUSED;
    if (pass->kind == PASS_SAMPLE)
        return heat_after_sample(level, touched);
    /* One touch in a long wait says little, only that the page is not unused. */
    return touched && level == HEAT_UNUSED ? HEAT_IDLE : level;
}

/* For a page that would not move to a tier: last in line, so that it crowds out none that can. */
static inline unsigned heat_after_refusal(enum tier to)
{
    return to == TIER_SLOW ? HEAT_MAX : HEAT_UNUSED;
}

/* The level to go by when choosing what to give up. A new page has no history, but is touched. */
static inline unsigned heat_for_demotion(unsigned level, bool touched)
{
    return touched ? heat_after_sample(level, true) : level;
}
