#include "policy/evidence.h"

#include <math.h>

#include "units.h"

#define DEVIATIONS 2.0
/* Of pages that a window nearly always finds, the few that it misses may be of another kind. */
#define SATURATED_PART 0.95

struct trials evidence_pool(const struct evidence *evidence, enum tier tier, unsigned first,
                            unsigned last)
{
    struct trials sum = {};

    for (enum tier each = 0; each < TIER_COUNT; each++)
        for (unsigned band = first; band <= last && band < HEAT_BANDS; band++)
            if ((each == tier || tier == TIER_COUNT) && evidence->trials[each][band].count) {
                sum.count += evidence->trials[each][band].count;
                sum.hits += evidence->trials[each][band].hits;
            }
    return sum;
}

/* An end of Wilson's interval for the chance of a touch; `side` is -1 or 1. */
static double chance_bound(struct trials trials, int side)
{
    double square = DEVIATIONS * DEVIATIONS, misses = fmax(trials.count - trials.hits, 0);
    double spread = DEVIATIONS * sqrt(trials.hits * misses / trials.count + square / 4);

    return (trials.hits + square / 2 + side * spread) / (trials.count + square);
}

static double rate_of(uint64_t window_us, double chance)
{
    return -log1p(-chance) * SEC / (double)max_u64(window_us, 1);
}

double evidence_least(const struct evidence *evidence, struct trials trials)
{
    return trials.hits > 0 ? rate_of(evidence->longest_us, chance_bound(trials, -1)) : 0;
}

double evidence_most(const struct evidence *evidence, struct trials trials)
{
    double chance = trials.count > 0 ? chance_bound(trials, 1) : 1;

    return chance < SATURATED_PART ? rate_of(evidence->window_us, chance) : INFINITY;
}
