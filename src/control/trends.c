#include "control/trends.h"

#include "control/limits.h"
#include "policy/urgency.h"
#include "take.h"

#define BLOCKED_LATELY_US (2 * SEC) /* two calm ticks, so that one is sure to see it */

/*
 * For an upper bound, and for a node's capacity. Demotion is cheap to undo, so by judgement these
 * thresholds go less far down than a limit's, and come back sooner.
 */
static struct threshold_range demotion_range(uint64_t top)
{
    return (struct threshold_range){.lower = top - top / 16, .upper = top, .reset_cycles = 16};
}

static double rate_of(uint64_t before, uint64_t after, uint64_t elapsed_us)
{
    return (double)sub_sat(after, before) * SEC / (double)elapsed_us;
}

/* What it would have gained had nothing been evicted. */
static double growth_rate(const struct totals *start, const struct totals *end)
{
    uint64_t elapsed = end->time_us - start->time_us, blocked = end->stall_us - start->stall_us;

    /*
     * At its limit a tenant cannot grow, and each charge is a page that reclaim had to find. The
     * wait for that is left out, or it would never seem to grow faster than it is evicted.
     */
    if (end->stalls != start->stalls)
        return rate_of(start->charged, end->charged,
                       max_u64(sub_sat(elapsed, blocked), elapsed / 4 + 1));
    return rate_of(start->footprint + start->evicted, end->footprint + end->evicted, elapsed);
}

/* Returns the rate at which it promoted. */
static double end_cycle(struct tenant *tenant, struct totals now)
{
    struct trend *trend = &tenant->trend;
    const struct totals *start = &trend->cycle_start;
    bool adaptive = tenant->settings.early_eviction == EARLY_ADAPTIVE;
    uint64_t elapsed = now.time_us - start->time_us, bound = tenant->move.plan.bound;
    double promoted = rate_of(start->promoted, now.promoted, elapsed);
    double reclaimed =
        now.stalls != start->stalls ? rate_of(start->charged, now.charged, elapsed) : 0;

    trend->promote_rate = (trend->promote_rate + (uint64_t)promoted) / 2;
    trend->demote_rate =
        (trend->demote_rate + (uint64_t)rate_of(start->demoted, now.demoted, elapsed)) / 2;
    trend->growth_rate = growth_rate(start, &now);
    /* Whoever moved them, since the kernel's own demotion may have taken hot pages. */
    pace_moved(&tenant->scan.pace, now.promoted - start->promoted + now.demoted - start->demoted,
               tenant->scan.profile.has_huge_pages, tenant->usage.local);

    /* A miss of the local tier shows as a promotion, and a miss of memory as a refault. */
    if (adaptive && bound != UNLIMITED)
        threshold_cycle(&trend->bound, demotion_range(bound), trend->growth_rate, promoted,
                        elapsed);
    else
        trend->bound.margin = 0;
    limits_cycle(tenant, (struct cycle_rates){trend->growth_rate, reclaimed}, elapsed, now.time_us);
    return promoted;
}

/* What cannot wait for the end of a cycle. */
static void follow_closely(const struct host *host, struct tenant *tenant)
{
    struct trend *trend = &tenant->trend;
    const struct limit *fullest = tenant->usage.limits;
    bool has_limit = fullest->fullness && tenant->slot != OTHER_SLOT;

    if (TAKE(trend->stalls_seen, tenant->counters.stalls) != tenant->counters.stalls)
        trend->stalled_us = tenant->gauges.grew_us = host->now_us;
    trend->urgency = urgency_class(
        &host->settings, trend->stalled_us && host->now_us - trend->stalled_us < BLOCKED_LATELY_US,
        fullest->current, has_limit ? fullest->bytes : UNLIMITED, trend->growth_rate);
}

void trends_update(struct trends *trends, const struct host *host, const struct tenants *tenants,
                   const struct node_plan nodes[MAX_NODES])
{
    uint64_t elapsed = host->now_us - trends->cycle_us;
    bool cycle_ends = elapsed >= CYCLE_US;
    double growth[MAX_NODES] = {}, promoted = 0;

    trends->urgency = URGENCY_CLASSES;
    FOR_EACH_TENANT (tenant, tenants) {
        struct totals now = tenant_totals(tenant, host->now_us);
        struct trend *trend = &tenant->trend;

        limits_follow(tenant, host->now_us);
        if (cycle_ends && trend->cycle_start.time_us && now.time_us > trend->cycle_start.time_us)
            promoted += end_cycle(tenant, now);
        if (cycle_ends || !trend->cycle_start.time_us)
            trend->cycle_start = now;
        follow_closely(host, tenant);

        trends->urgency = (unsigned)min_u64(trends->urgency, trend->urgency);
        FOR_EACH_NODE (node, tenant->usage.local ? host->topology.fast : 0)
            growth[node] +=
                trend->growth_rate * (double)tenant->usage.node[node] / (double)tenant->usage.local;
    }
    if (!cycle_ends)
        return;
    trends->cycle_us = host->now_us;
    FOR_EACH_NODE (node, host->topology.fast)
        threshold_cycle(&trends->headroom[node], demotion_range(nodes[node].capacity), growth[node],
                        promoted, elapsed);
}

void trends_moved(struct trends *trends, const struct assignment *job, const struct result *result)
{
    uint64_t bytes = result->move.promoted_bytes ? 0 : result->move.demoted_bytes;

    threshold_measure(&job->tenant->trend.bound, bytes, result->elapsed_us);
    threshold_measure(&trends->headroom[job->order.move.order.node], bytes, result->elapsed_us);
}
