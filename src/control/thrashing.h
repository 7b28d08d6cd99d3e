/* Gathers what each tenant did in a period, for the Equilibria paper's thrash mitigation. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

void thrashing_sampled(struct thrashing *thrashing, const struct pass_outcome *outcome);

void thrashing_moved(struct tenant *tenant, const struct move_result *result);

/* Ends the period, if it is time. */
void thrashing_update(const struct host *host, struct tenant *tenant);

/* The paper's t_resident. */
uint64_t thrashing_resident_us(const struct thrashing *thrashing);

/* The sample of promoted pages that BPF's table can remember for that long: one in how many. */
uint32_t thrashing_stride(const struct host *host, uint64_t resident_us);

static inline bool thrashing_is_held(const struct thrashing *thrashing)
{
    return thrashing->state.thrashed && thrashing->state.limit != UNLIMITED;
}
