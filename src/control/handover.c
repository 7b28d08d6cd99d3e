#include "control/handover.h"

#include "control/limits.h"

#define TURN_US (5 * SEC) /* that scans get after each longest rest: one burst of samples */
#define MOST_VAIN_TRIES 3 /* a judgement: a first try may meet pages that come straight back */

/* Near a limit, early eviction needs heat as it is now. */
static bool is_possible(const struct host *host, const struct tenant *tenant)
{
    return !host->topology.slow && !host->observe && tenant_offloads(tenant) &&
           !limits_are_near(&tenant->limits);
}

static bool may_swap(enum offload_state state)
{
    return state != OFFLOAD_STATE_NO_SWAP && state != OFFLOAD_STATE_SWAP_FULL &&
           state != OFFLOAD_STATE_SWAP_MAX && state != OFFLOAD_STATE_MEMORY_MIN &&
           state != OFFLOAD_STATE_NO_PSI;
}

static bool has_failed(const struct handover *handover, uint64_t now_us)
{
    return handover->failed_us && now_us < handover->failed_us + MAX_REST_US;
}

static bool is_wanted(const struct tenant *tenant, uint64_t now_us)
{
    const struct evicted *evicted = &tenant->evicted;

    if (evicted->lingering_bytes && !evicted->lingering_stuck && !evicted->has_named_writes)
        return true;
    /* It takes no scan to know that most of a tenant is out of a scan's sight. */
    return may_swap(tenant->offload.state) && !has_failed(&tenant->handover, now_us) &&
           (tenant->handover.is_needed ||
            tenant_stat(tenant, MEMCG_TMPFS_UNMAPPED) > tenant_footprint(tenant) / 2);
}

void handover_decide(const struct host *host, struct tenant *tenant)
{
    uint64_t *since_us = &tenant->handover.since_us;

    if (!is_possible(host, tenant) || !is_wanted(tenant, host->now_us))
        *since_us = 0;
    else if (!*since_us)
        *since_us = host->now_us;
}

bool handover_holds_scans(const struct tenant *tenant, uint64_t now_us)
{
    uint64_t since_us = tenant->handover.since_us;

    return since_us && (now_us - since_us) % (MAX_REST_US + TURN_US) < MAX_REST_US;
}

bool handover_allows_reclaim(const struct host *host, const struct tenant *tenant)
{
    const struct scan_state *scan = &tenant->scan;

    return !is_possible(host, tenant) ||
           (!scan->in_pass && (!scan->pace.started_us || pace_is_ripe(&scan->pace, host->now_us)));
}

bool handover_conclude(const struct assignment *job, const struct result *result, bool in_vain)
{
    struct handover *handover = &job->tenant->handover;

    /* A job that could take no page for unused has not looked for any. */
    if (job->order.evict.level != HEAT_NONE || result->evict.needs_reclaim)
        handover->is_needed = result->evict.needs_reclaim;
    if (job->order.evict.may_reclaim && handover->since_us) {
        handover->vain_tries = in_vain ? handover->vain_tries + 1 : 0;
        if (handover->vain_tries >= MOST_VAIN_TRIES)
            handover->failed_us = result->now_us;
    }
    return handover->is_needed && !job->order.evict.may_reclaim &&
           !has_failed(handover, result->now_us);
}
