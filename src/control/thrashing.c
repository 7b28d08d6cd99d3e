#include "control/thrashing.h"

#include "arch.h"
#include "promotions.h"

/*
 * tierd can follow a tenant only as fast as it samples it, so for one whose samples are far apart
 * all of these times stretch.
 */
#define PERIOD_US (5 * SEC)    /* the paper's */
#define PERIOD_SAMPLES 5       /* as that has, at a sample a second */
#define RESIDENT_US (60 * SEC) /* the paper gives no value; a judgement, as is the next */
#define RESIDENT_PERIODS 2
#define LEAST_STRIDE 8 /* pages: the smallest threshold is still 40 samples a period */

uint64_t thrashing_resident_us(const struct thrashing *thrashing)
{
    return max_u64(RESIDENT_US, RESIDENT_PERIODS * thrashing->last_period_us);
}

uint32_t thrashing_stride(const struct host *host, uint64_t resident_us)
{
    uint64_t local = 0, promoted = mul_div(host->settings.move_rate, resident_us, SEC);

    FOR_EACH_NODE (node, host->topology.fast)
        local += host->nodes[node].total_bytes;
    return (uint32_t)max_u64(min_u64(local, promoted) / PAGE_BYTES >> PROMOTION_TABLE_BITS,
                             LEAST_STRIDE);
}

void thrashing_sampled(struct thrashing *thrashing, const struct pass_outcome *outcome)
{
    thrashing->woken_bytes += outcome->woken_bytes;
    thrashing->active_bytes += outcome->touched_bytes;
    thrashing->samples++;
}

/* Pages near the cut change places without the hot set having moved, which is no thrash. */
void thrashing_moved(struct tenant *tenant, const struct move_result *result)
{
    unsigned in_use = pace_is_patient(&tenant->scan.pace) ? HEAT_LEAST : HEAT_BUSY;

    for (unsigned class = heat_class(0, heat_band(in_use)); class < HEAT_CLASSES; class ++)
        tenant->thrashing.outranked_bytes += result->moved[TIER_SLOW][class];
}

static struct thrash_period period_until(const struct tenant *tenant, const struct totals *now)
{
    const struct thrashing *thrashing = &tenant->thrashing;
    const struct totals *start = &thrashing->period_start;

    return (struct thrash_period){
        .elapsed_us = now->time_us - start->time_us,
        .thrash_bytes = min_u64(now->thrashed - start->thrashed,
                                sub_sat(now->demoted - start->demoted, thrashing->outranked_bytes)),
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
        (host->now_us < thrashing->period_start.time_us + PERIOD_US ||
         (thrashing->samples < PERIOD_SAMPLES && tenant->scan.pace.samples_left &&
          tenant->settings.thrash_mitigation)))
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
    /* Only a period of samples says how far apart they are. */
    if (thrashing->samples >= PERIOD_SAMPLES)
        thrashing->last_period_us = period.elapsed_us;
    *thrashing =
        (struct thrashing){thrashing->state, thrashing->last_period_us, .period_start = now};
}
