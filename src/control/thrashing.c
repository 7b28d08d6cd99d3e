#include "control/thrashing.h"

void thrashing_sampled(struct thrashing *thrashing, const struct pass_outcome *outcome)
{
    thrashing->woken_bytes += outcome->woken_bytes;
    thrashing->active_bytes += outcome->touched_bytes;
    thrashing->samples++;
}

static struct thrash_period period_until(const struct tenant *tenant, const struct totals *now)
{
    const struct thrashing *thrashing = &tenant->thrashing;
    const struct totals *start = &thrashing->period_start;

    return (struct thrash_period){
        .thrash_bytes = now->thrashed - start->thrashed,
        .promoted_bytes = now->promoted - start->promoted,
        .woken_bytes = thrashing->woken_bytes,
        .active_bytes = thrashing->samples ? thrashing->active_bytes / thrashing->samples
                                           : thrashing->state.active_bytes,
        .freed_bytes = sub_sat(start->footprint + (now->charged - start->charged), now->footprint),
        .local_bytes = tenant->usage.local,
        .footprint_bytes = now->footprint,
    };
}

void thrashing_update(const struct host *host, struct tenant *tenant)
{
    struct thrashing *thrashing = &tenant->thrashing;
    struct thrash_period period;
    struct totals now;

    if (thrashing->period_start.time_us &&
        host->now_us < thrashing->period_start.time_us + THRASH_PERIOD_US)
        return;
    now = tenant_totals(tenant, host->now_us);
    period = period_until(tenant, &now);
    if (tenant->settings.thrash_mitigation && thrashing->period_start.time_us)
        thrash_update(&thrashing->state, &period, host->settings.move_rate);
    else
        thrashing->state = THRASH_NONE;
    /* Its few moves would otherwise pass for rest, and rest for an end to the thrash. */
    if (thrashing_is_held(thrashing))
        pace_hurry(&tenant->scan.pace);
    *thrashing = (struct thrashing){.state = thrashing->state, .period_start = now};
}
