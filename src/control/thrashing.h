/* Gathers what each tenant did in a period, for the Equilibria paper's thrash mitigation. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

void thrashing_sampled(struct thrashing *thrashing, const struct pass_outcome *outcome);

/* Ends the period, if it is time. */
void thrashing_update(const struct host *host, struct tenant *tenant);

static inline bool thrashing_is_held(const struct thrashing *thrashing)
{
    return thrashing->state.thrashed && thrashing->state.limit != UNLIMITED;
}
