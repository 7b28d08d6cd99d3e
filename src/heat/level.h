/*
 * How a page's level follows from its accessed bit. A page that is touched r times a second shows
 * in a window w with chance 1 - exp(-r * w), so one rule serves windows of every length.
 */
#pragma once

#include "heat_profile.h"
#include "pass.h"
#include "units.h"

#define LEVEL_FRACTION_BITS 8

/* The change of level that a look brings, by steady, by touched, and by level less window level. */
struct level_changes {
    int16_t by[2][2][2 * HEAT_LEVELS];
};

void level_changes_init(struct level_changes *changes);

/* The rule for one look, worked out for each level. */
struct steps {
    unsigned window_level;             /* of a page that is touched once in the window */
    uint16_t next[2][HEAT_LEVELS + 1]; /* by touched; with a fraction */
};

void steps_for_pass(struct steps *steps, const struct level_changes *changes,
                    const struct pass *pass, enum page_size size);
void steps_for_glimpse(struct steps *steps, const struct level_changes *changes,
                       const struct pass *pass, enum page_size size);

/* A fraction is rounded up with that chance, so that small changes add up. */
static inline unsigned steps_take(const struct steps *steps, unsigned level, bool touched,
                                  uint8_t random)
{
    return (steps->next[touched][level] + (unsigned)random) >> LEVEL_FRACTION_BITS;
}

/* For a page that would not move to a tier: last in line, so that it crowds out none that can. */
static inline unsigned heat_after_refusal(enum tier to)
{
    return to == TIER_SLOW ? HEAT_MAX : HEAT_UNUSED;
}

/* The level to go by when choosing what to give up. A new page has no history, but is touched. */
static inline unsigned heat_for_demotion(unsigned level, bool touched)
{
    return touched && level < HEAT_TOUCHED ? HEAT_TOUCHED : level;
}
