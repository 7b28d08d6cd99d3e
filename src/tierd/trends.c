/* Measures how fast things change, and feeds that to the formulas that adapt over time. */
#include "cleanup.h"
#include "nodes.h"
#include "tierd/daemon.h"

#define BLOCKED_LATELY_US (2 * SEC)

/* Demotion is cheap to undo, so those thresholds go less far down, and come back sooner. */
static struct threshold_range bound_range(uint64_t bound)
{
    return (struct threshold_range){
        .lower = bound - bound / 16, .upper = bound, .reset_cycles = 16};
}

static struct threshold_range headroom_range(uint64_t capacity)
{
    return (struct threshold_range){
        .lower = capacity - capacity / 16,
        .upper = capacity,
        .reset_cycles = 16,
    };
}

static struct threshold_range limit_range(uint64_t limit)
{
    return (struct threshold_range){
        .lower = mul_div(limit, 60, 100),
        .upper = mul_div(limit, 95, 100),
        .reset_cycles = 120,
        .slack = limit / 40, /* half of the room above the threshold */
    };
}

static double rate_of(uint64_t before, uint64_t after, uint64_t elapsed_us)
{
    return (double)sub_sat(after, before) * SEC / (double)elapsed_us;
}

/* What it would have gained had nothing been evicted. */
static double growth_rate(const struct totals *start, const struct totals *end, uint64_t blocked_us)
{
    uint64_t elapsed = end->time_us - start->time_us;

    /*
     * At its limit a tenant cannot grow, and each charge is a page that reclaim had to find. The
     * wait for that is left out, or it would never seem to grow faster than it is evicted.
     */
    if (end->stalls != start->stalls)
        return rate_of(start->charged, end->charged,
                       max_u64(sub_sat(elapsed, blocked_us), elapsed / 4 + 1));
    return rate_of(start->footprint + start->evicted, end->footprint + end->evicted, elapsed);
}

static void adapt(struct threshold *threshold, bool adaptive, struct threshold_range range,
                  double growth, double misses, uint64_t elapsed_us)
{
    if (adaptive)
        threshold_cycle(threshold, range, growth, misses, elapsed_us);
    else
        threshold->margin = 0;
}

static void set_urgency(const struct daemon *daemon, struct tenant *tenant)
{
    const struct host_settings *host = &daemon->config->host;
    const struct evict_state *evict = &tenant->evict;
    bool blocked = evict->stalled_us && daemon->now_us - evict->stalled_us < BLOCKED_LATELY_US;

    tenant->urgency = urgency_class(host, blocked, tenant->usage.memory.current,
                                    tenant->usage.limit, evict->growth_rate);
}

/* Returns the rate at which it promoted. */
static double end_cycle(struct tenant *tenant, struct totals now)
{
    const struct totals *start = &tenant->cycle_start;
    bool adaptive = tenant->settings->early_eviction == EARLY_ADAPTIVE;
    uint64_t elapsed = now.time_us - start->time_us, bound = tenant->move.plan.bound;
    double promoted = rate_of(start->promoted, now.promoted, elapsed);
    uint64_t stall_ns = tenant->counters->stall_ns;
    double growth =
        growth_rate(start, &now, (stall_ns - TAKE(tenant->evict.cycle_stall_ns, stall_ns)) / 1000);

    tenant->move.promote_rate = (tenant->move.promote_rate + (uint64_t)promoted) / 2;
    tenant->move.demote_rate =
        (tenant->move.demote_rate + (uint64_t)rate_of(start->demoted, now.demoted, elapsed)) / 2;
    tenant->evict.growth_rate = growth;
    /* Whoever moved them, since the kernel's own demotion may have taken hot pages. */
    pace_moved(&tenant->scan.pace, now.promoted - start->promoted + now.demoted - start->demoted,
               tenant->scan.profile.has_huge_pages);

    /* A miss of the local tier shows as a promotion, and a miss of memory as a refault. */
    adapt(&tenant->move.threshold, adaptive && bound != UNLIMITED, bound_range(bound), growth,
          promoted, elapsed);
    adapt(&tenant->evict.threshold, adaptive && tenant->usage.limit != UNLIMITED,
          limit_range(tenant->usage.limit), growth, tenant->evict.refault_rate, elapsed);
    return promoted;
}

static void end_thrash_period(const struct daemon *daemon, struct tenant *tenant, struct totals now)
{
    struct move_state *move = &tenant->move;
    const struct totals *start = &move->period_start;
    struct thrash_period period = {
        .thrash_bytes = now.thrashed - start->thrashed,
        .promoted_bytes = now.promoted - start->promoted,
        .woken_bytes = move->period_woken_bytes,
        .active_bytes = move->period_samples ? move->period_active_bytes / move->period_samples
                                             : move->thrash.active_bytes,
        .freed_bytes = sub_sat(start->footprint + (now.charged - start->charged), now.footprint),
        .local_bytes = tenant->usage.local,
        .footprint_bytes = now.footprint,
    };

    if (tenant->settings->thrash_mitigation)
        thrash_update(&move->thrash, &period, daemon->config->host.move_rate);
    else
        move->thrash = THRASH_NONE;
    /* Its few moves would otherwise pass for rest, and rest for an end to the thrash. */
    if (move->thrash.thrashed && move->thrash.limit != UNLIMITED)
        pace_hurry(&tenant->scan.pace);
    move->period_start = now;
    move->period_woken_bytes = move->period_active_bytes = move->period_samples = 0;
}

/* What cannot wait for the end of a cycle. */
static void follow_closely(const struct daemon *daemon, struct tenant *tenant, struct totals now)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t limit = tenant->usage.limit;

    if (now.stalls != evict->stalls_seen)
        evict->stalled_us = evict->grew_us = daemon->now_us;
    evict->stalls_seen = now.stalls;
    evict->threshold_bytes = limit == UNLIMITED || tenant->settings->early_eviction == EARLY_OFF
                                 ? UNLIMITED
                                 : sub_sat(limit_range(limit).upper, evict->threshold.margin);
    set_urgency(daemon, tenant);
}

void trends_update(struct daemon *daemon)
{
    uint64_t elapsed = daemon->now_us - daemon->cycle_us;
    bool cycle_ends = elapsed >= CYCLE_US;
    double growth[MAX_NODES] = {}, promoted = 0;
    uint32_t fast = daemon->layout->topology.fast;

    daemon->urgency = URGENCY_CLASSES;
    FOR_EACH_TENANT (tenant, daemon) {
        struct totals now = tenant_totals(tenant, daemon->now_us);

        if (!tenant->cycle_start.time_us)
            tenant->cycle_start = tenant->move.period_start = now;
        if (cycle_ends && now.time_us > tenant->cycle_start.time_us)
            promoted += end_cycle(tenant, now);
        follow_closely(daemon, tenant, now);
        if (cycle_ends)
            tenant->cycle_start = now;
        if (now.time_us - tenant->move.period_start.time_us >= THRASH_PERIOD_US)
            end_thrash_period(daemon, tenant, now);

        daemon->urgency = (unsigned)min_u64(daemon->urgency, tenant->urgency);
        FOR_EACH_NODE (node, fast)
            if (tenant->usage.local)
                growth[node] += tenant->evict.growth_rate * (double)tenant->usage.node[node] /
                                (double)tenant->usage.local;
    }
    if (!cycle_ends)
        return;
    daemon->cycle_us = daemon->now_us;
    FOR_EACH_NODE (node, fast)
        threshold_cycle(&daemon->planning.thresholds[node],
                        headroom_range(daemon->planning.plan.nodes[node].capacity), growth[node],
                        promoted, elapsed);
}
