/* What a profile's trials prove about rates, beyond chance. Rates are touches a second. */
#pragma once

#include "heat_profile.h"

/* The bands that are taken together where one has too few pages. */
#define POOLED_BANDS 3

/* The trials of the bands from `first` to `last`; TIER_COUNT is both tiers. */
struct trials evidence_pool(const struct evidence *evidence, enum tier tier, unsigned first,
                            unsigned last);

/* The least and the most that the rate of those pages can be: 0 and infinity with no trials. */
double evidence_least(const struct evidence *evidence, struct trials trials);
double evidence_most(const struct evidence *evidence, struct trials trials);
