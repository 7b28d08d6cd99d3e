#include "control/scans.h"

#include <math.h>
#include <string.h>

#include "control/cadence.h"
#include "control/handover.h"
#include "control/limits.h"
#include "control/thrashing.h"
#include "heat/profile.h"
#include "heat/sources.h"
#include "policy/exchange.h"
#include "take.h"

#define EARLY_US (ACTIVE_TICK_US / 2) /* a pass starts at the tick that is nearest to its time */
/* A judgement: of a sample's window of a second, a pass may use up this much. */
#define LONGEST_PASS_IN_WINDOW_US (150 * MSEC)
#define WORTH_PROBING_BYTES (256 * KIB) /* on the slow tier: twice the smallest move */
#define AMPLE_CACHE_PART 8      /* of a tenant, from which reclaim mostly takes that; a judgement */
#define SPARING_US (15 * SEC)   /* under reclaim, between two tests of the hot pages; a judgement */
#define RECLAIMING_US (3 * SEC) /* within which a fast offload takes its next step */
#define NEARLY_MET_PART 16      /* of a share: as far as early eviction takes a bound down */
/* The working set is a peak that fades, and a tenant's start is left out of it. Judgements. */
#define WORKING_SET_HALF_LIFE_US (300 * SEC)
#define START_UP_US (90 * SEC)

bool scans_cover(const struct host *host, const struct tenant *tenant)
{
    /* With one tier there is nothing to do for `other`, so its accessed bits are left alone. */
    return features_have(&host->features, FEATURE_HEAT) && tenant->usage.has_memcg &&
           (tenant->slot != OTHER_SLOT || host->topology.slow);
}

/* Until its next touch, a hot page whose bit was cleared is the first that reclaim takes. */
static bool clearing_misleads_reclaim(const struct tenant *tenant)
{
    return limits_are_near(&tenant->limits) &&
           tenant_stat(tenant, MEMCG_FILE_UNMAPPED) < tenant_footprint(tenant) / AMPLE_CACHE_PART;
}

static bool is_under_reclaim(const struct tenant *tenant, uint64_t now_us)
{
    if (tenant->evicted.reclaimed_us && now_us < tenant->evicted.reclaimed_us + RECLAIMING_US)
        return true;
    return clearing_misleads_reclaim(tenant) &&
           (tenant->trend.urgency == 1 || limits_are_being_hit(&tenant->limits, now_us));
}

/* `watched` is the number of tenants whose busy pages are being followed. */
static void shape_pass(const struct host *host, struct tenant *tenant, size_t watched)
{
    const struct tenant_plan *plan = &tenant->move.plan;
    struct scan_state *scan = &tenant->scan;
    bool reclaimed = is_under_reclaim(tenant, host->now_us);

    scan->pass.forgets = tenant_offloads(tenant);
    if (reclaimed && host->now_us < scan->hot_cleared_us + SPARING_US) {
        scan->pass.spare_hottest = scan->pass.spare_hot = scan->pass.kind != PASS_PROBE;
    } else if (scan->pass.kind == PASS_PROBE) {
        focus_plan_probe(&scan->focus, &scan->profile, &scan->pass);
    } else {
        scan->hot_cleared_us = host->now_us;
        scan->pass.spare_hottest &= !reclaimed;
    }
    if (scan->pass.kind != PASS_SAMPLE)
        return;
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        scan->pass.steady[size] = !scan->pace.news_left && focus_needs_memory(&scan->profile, size);
    if (scan->pass.spare_hot)
        return;
    /* Glimpses slow a pass, so they wait until the tenant's share is met. */
    if (plan->planned_bytes <= plan->share / NEARLY_MET_PART || plan->activity == ACTIVITY_EXCHANGE)
        focus_plan(&scan->focus, &scan->profile, sub_sat(plan->share, tenant->usage.local),
                   watched - scan->pace.watching, host->now_us, &scan->pass);
    scan->pass.spare_hottest &= !pass_glimpses(&scan->pass);
}

bool scans_decide(const struct host *host, const struct tenants *tenants, struct queue *queue)
{
    struct pace_costs costs = {};
    bool sampling = false;
    size_t watched = 0;

    FOR_EACH_TENANT (tenant, tenants) {
        tenant->scan.pace.woken_sentinels = tenant->usage.woken_sentinels;
        pace_add_costs(&tenant->scan.pace, &costs);
        watched += tenant->scan.pace.watching;
    }

    FOR_EACH_TENANT (tenant, tenants) {
        struct scan_state *scan = &tenant->scan;
        struct pace_waits waits = pace_waits(&scan->pace, &costs, host->settings.scan_cpu);
        uint64_t due_us = 0, footprint;

        if (!scans_cover(host, tenant))
            continue;
        /* New cache brings no page for a scan to find. */
        footprint = sub_sat(tenant_footprint(tenant), tenant_stat(tenant, MEMCG_FILE_UNMAPPED));
        pace_resized(&scan->pace, footprint);
        focus_resized(&scan->focus, footprint);
        if (!scan->in_pass)
            due_us = pace_next(&scan->pace, waits, tenant->usage.slow >= WORTH_PROBING_BYTES,
                               &scan->pass);
        /* Only early eviction would make up for it. */
        if (host->observe && clearing_misleads_reclaim(tenant))
            continue;
        if (handover_holds_scans(tenant, host->now_us))
            continue;
        if (!scan->in_pass && due_us <= host->now_us + EARLY_US) {
            shape_pass(host, tenant, watched);
            scan->in_pass = true;
            scan->pass_started_us = 0;
            queue_want(queue, tenant, JOB_SCAN);
        }
        sampling |= scan->pace.samples_left && due_us <= host->now_us + SEC + EARLY_US;
    }
    return sampling;
}

/* Once some of its cache is in use, the rest must be known too, so that it can go first. */
static uint32_t nodes_to_explore(const struct host *host, const struct tenant *tenant)
{
    const uint64_t *used = tenant->scan.cache.used_bytes;
    bool evicts = tenant_offloads(tenant) || limits_are_near(&tenant->limits);
    uint32_t nodes = 0;

    if (!used[false] && !used[true])
        return 0;
    if (evicts && sources_worth_asking(tenant_unseen_bytes(tenant, false) +
                                       tenant_unseen_bytes(tenant, true)))
        return host->topology.fast | host->topology.slow;
    FOR_EACH_NODE (node, host->topology.fast)
        nodes |= tenant->scan.cache_in_profile[node] ? node_bit(node) : 0;
    return nodes;
}

struct scan_request scans_prepare(const struct host *host, struct tenant *tenant)
{
    uint64_t now_us = host->now_us;
    struct scan_state *scan = &tenant->scan;
    bool first = !scan->pass_started_us;

    if (first) {
        scan->pass.since_us = now_us - scan->last_started_us;
        scan->pass_started_us = now_us;
        scan->pass_anon_bytes = tenant_anon_bytes(tenant);
    }
    return (struct scan_request){
        .pass = scan->pass,
        .first_slice = first,
        /*
         * clear_refs leaves old hot pages at the end of the LRU with nothing to show for their use,
         * so reclaim at a limit would take them first. MADV_COLD puts them behind the idle ones.
         */
        .may_bulk = !pass_glimpses(&scan->pass) && !host->observe &&
                    tenant->usage.limits->fullness < FULL / 2,
        .clear_limit = host->settings.clear_limit,
        .has_guests = scan->has_guests,
        .has_too_large = scan->has_too_large,
        .has_unmapped_shared = sources_worth_asking(tenant_stat(tenant, MEMCG_TMPFS_UNMAPPED)),
        .explore_nodes = nodes_to_explore(host, tenant),
        .stride = pace_probe_stride(tenant_footprint(tenant), &scan->pass),
    };
}

/* Cache that no scan sees counts as idle, so that hot slow pages can take its place. */
static void add_cache(const struct host *host, struct tenant *tenant)
{
    struct scan_state *scan = &tenant->scan;

    memset(scan->cache_in_profile, 0, sizeof(scan->cache_in_profile));
    FOR_EACH_NODE (node, host->topology.fast) {
        scan->cache_in_profile[node] = sources_worth_asking(tenant_unseen_on(tenant, node));
        profile_add_idle(&scan->profile, node, scan->cache_in_profile[node]);
    }
}

static void update_working_set(const struct host *host, struct tenant *tenant,
                               const struct pass_outcome *outcome)
{
    struct scan_state *scan = &tenant->scan;
    double half_lives = (double)(host->now_us - scan->working_set_us) / WORKING_SET_HALF_LIFE_US;
    uint64_t unseen = sub_sat(tenant_stat(tenant, MEMCG_FILE_UNMAPPED), scan->cache.bytes[false]);
    uint64_t used = min_u64(
        sub_sat(tenant_stat(tenant, MEMCG_FILE_ACTIVE), scan->cache.used_bytes[false]), unseen);

    if (!scan->pass.first)
        scan->used_bytes = max_u64(outcome->used_bytes, scan->pass.age ? 0 : scan->used_bytes);
    used += scan->used_bytes + tenant_stat(tenant, MEMCG_KERNEL);
    if (scan->working_set_holds)
        used = max_u64(used, scale_u64(scan->working_set_bytes, exp2(-half_lives)));
    scan->working_set_holds =
        scan->pace.knows_unused && host->now_us >= tenant->born_us + START_UP_US;
    scan->working_set_bytes = used;
    scan->working_set_us = host->now_us;
}

/*
 * A large trade must show in two samples running if one may have misled. The pages of a glimpse
 * share a window, which the scheduler can stretch; that is suspected unless the tenant has changed.
 * And kswapd clears the accessed bits of a whole node, so that its pages seem to be idle.
 */
static void review_trades(struct scan_state *scan, const struct scan_result *result)
{
    bool glimpsed = pass_glimpses(&scan->pass);
    bool sorting = glimpsed && (focus_is_sorting(&scan->focus) || result->tally->outcome.surprised);
    bool disturbed = result->kswapd_wakeups != scan->kswapd_wakeups[1], large;

    scan->kswapd_wakeups[1] = scan->kswapd_wakeups[0];
    scan->kswapd_wakeups[0] = result->kswapd_wakeups;
    exchange_review(&scan->profile, sorting);
    large = (glimpsed || disturbed) && exchange_is_large(&scan->profile);
    scan->trade_waits =
        large && !scan->had_large_trade && (disturbed || (!sorting && !scan->pace.news_left));
    scan->had_large_trade = large;
    if (scan->trade_waits)
        exchange_suspend(&scan->profile);
}

static void take_in_pass(const struct host *host, struct tenant *tenant,
                         const struct scan_result *result)
{
    struct scan_state *scan = &tenant->scan;

    result->tally->pass.last_since_us = host->now_us - scan->last_ended_us;
    scan->mapped_cache_bytes = result->tally->mapped_cache_bytes;
    profile_update(&scan->profile, result->tally);
    review_trades(scan, result);
    scan->last_started_us = scan->pass_started_us;
    scan->last_ended_us = host->now_us;
    scan->cache = result->cache;
    scan->unseen_bytes = result->unseen_bytes;
    scan->is_confined = result->is_confined;
    scan->pace.has_sentinels =
        result->has_sentinels && features_have(&host->features, FEATURE_USAGE);
    tenant->usage.woken_sentinels = 0; /* until the next reading, which is of the new ones */
    /* Until now the pages that only ageing reaches have counted as touched. */
    if (result->has_guests > scan->has_guests || result->has_too_large > scan->has_too_large)
        pace_alert(&scan->pace);
    scan->has_guests = result->has_guests;
    scan->has_too_large = result->has_too_large;
    add_cache(host, tenant);
    update_working_set(host, tenant, &result->tally->outcome);
    memcpy(scan->unmovable_bytes, result->unmovable_bytes, sizeof(scan->unmovable_bytes));
    /* A few pages are always held for a moment, on their way from one list to another. */
    scan->unmovable_bytes[UNMOVABLE_PINNED] =
        sources_worth_asking(scan->unmovable_bytes[UNMOVABLE_PINNED]);
    if (scan->pass.kind != PASS_SAMPLE)
        return;
    scan->scanned_anon_bytes = scan->pass_anon_bytes;
    thrashing_sampled(&tenant->thrashing, &result->tally->outcome);
}

/* A probe tells little where all pages are in some use, and does not see into a guest. */
static bool wants_watching(const struct scan_state *scan, bool has_slow_pages)
{
    bool watch = (pass_glimpses(&scan->pass) && scan->focus.sees_skew) ||
                 (scan->has_guests && !scan->unseen_bytes && has_slow_pages);

    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        watch |= focus_needs_memory(&scan->profile, size);
    return watch;
}

bool scans_conclude(const struct host *host, struct tenant *tenant, const struct result *result,
                    struct queue *queue)
{
    struct pass_outcome *outcome = &result->scan.tally->outcome;
    struct scan_state *scan = &tenant->scan;
    bool was_resting = !scan->pace.samples_left, doubt, watch;

    outcome->cpu_us += result->walk_cpu_us;
    if (!result->scan.finished) {
        queue_want(queue, tenant, JOB_SCAN);
        return false;
    }
    if (scan->pass.kind != PASS_PROBE)
        take_in_pass(host, tenant, &result->scan);
    else
        outcome->surprised = profile_is_surprised(&scan->profile, result->scan.tally);
    doubt = scan->pass.kind == PASS_SAMPLE && pass_glimpses(&scan->pass) &&
            focus_passed(&scan->focus, &scan->profile, &scan->pass, outcome, host->now_us);
    watch = wants_watching(scan, tenant->usage.slow >= WORTH_PROBING_BYTES);
    scan->pass.leads |= doubt || (watch && !scan->pace.watching && !scan->pass.spare_hottest);
    /* clear_refs acts as a pass ends, and the pages that it read first need their window too. */
    pace_passed(&scan->pace, scan->pass, outcome,
                max_u64(scan->pass_started_us, sub_sat(host->now_us, LONGEST_PASS_IN_WINDOW_US)));
    if (scan->pass.kind == PASS_PROBE ? outcome->surprised : scan->trade_waits)
        pace_suspect(&scan->pace);
    if (doubt || result->scan.may_settle)
        pace_hurry(&scan->pace);
    if (scan->pass.kind == PASS_SAMPLE) {
        if (exchange_lacks_trials(&scan->profile))
            pace_retest(&scan->pace);
        scan->pace.sorting =
            scan->pace.watching && pass_glimpses(&scan->pass) && focus_is_sorting(&scan->focus);
        scan->pace.watching = watch;
        pace_set_patience(&scan->pace, focus_patience_us(&scan->profile));
    }
    scan->in_pass = false;
    return was_resting && scan->pace.samples_left;
}

void scans_restart(struct scan_state *scan)
{
    scan->in_pass = false;
    pace_hurry(&scan->pace);
}
