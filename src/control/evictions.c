#include "control/evictions.h"

#include "arch.h"
#include "control/early.h"
#include "control/handover.h"
#include "control/offloading.h"

/* The kernel counts the tenant's own file writes with ours, and those may never end. */
#define MAX_WRITE_WAIT_US (5 * SEC) /* five times what a slice takes */
/* Judgements: a tenant's first few MiB are in use, and a try that is in vain costs pages. */
#define LEAST_SLAB_BYTES (4 * MIB)
#define SLAB_RETRY_US (600 * SEC)
#define TOUCH_TIME_US SEC /* within which a hot page is used again, as for a sample */

static uint64_t wanted_bytes(const struct tenant *tenant)
{
    return max_u64(tenant->early.bytes, offloading_wanted_bytes(&tenant->offload));
}

static bool is_hurried(const struct tenant *tenant)
{
    return tenant->early.bytes || !tenant_offloads(tenant);
}

/*
 * Reclaim frees the pages that were written to a disk, and on the way it takes any whose accessed
 * bit is clear. So offload gives hot pages time to be touched, after a scan and after the last try.
 */
static bool may_free(const struct swap_room *room, const struct host *host,
                     const struct tenant *tenant)
{
    const struct pace *pace = &tenant->scan.pace;
    uint64_t now_us = host->now_us;

    if (!swap_room_free_step(room, host))
        return false;
    return is_hurried(tenant) ||
           (tenant->offload.state != OFFLOAD_STATE_PRESSURE && !tenant->scan.in_pass &&
            handover_allows_reclaim(host, tenant) &&
            now_us >= tenant->evicted.freed_us + TOUCH_TIME_US &&
            (!pace->primed || now_us >= pace->started_us + TOUCH_TIME_US / 2));
}

/* Once half of swap, or of a limit on it, is used, a page that is mapped loses its copy. */
static bool may_remap(const struct swap_room *room, const struct tenant *tenant)
{
    const struct tenant_memory *memory = &tenant->usage.memory;

    return sub_sat(room->swap.free_bytes, room->promised_bytes) > room->swap.total_bytes / 2 &&
           memory->swap < memory->swap_max / 2;
}

void evictions_decide(struct swap_room *room, const struct host *host, struct tenant *tenant,
                      struct queue *queue)
{
    bool to_free = tenant->evicted.lingering_bytes && !tenant->evicted.lingering_stuck &&
                   may_free(room, host, tenant);

    to_free |= tenant->evicted.has_named_writes;
    handover_decide(host, tenant);
    offloading_decide(room, host, tenant);
    early_decide(room, host, tenant);
    if (!host->observe && (wanted_bytes(tenant) || to_free) && !tenant_runs(tenant, JOB_EVICT))
        queue_want(queue, tenant, JOB_EVICT);
}

/*
 * A page that was used seconds ago will be read back, for a stall and no saving. Only a tenant that
 * is about to block gives those up.
 */
static int evictable_level(const struct tenant *tenant, uint64_t now_us)
{
    const struct scan_state *scan = &tenant->scan;
    int level;

    if (!heat_is_known(&scan->profile))
        return HEAT_NONE;
    if (is_hurried(tenant))
        return HEAT_IDLE;
    level = pace_unused_level(&scan->pace, scan->in_pass ? &scan->pass : NULL, now_us);
    /* A clear accessed bit says nothing of what a guest has done since the last pass. */
    return scan->has_guests && level > HEAT_UNUSED ? HEAT_UNUSED : level;
}

/* They are freed some time after the call, so a try is judged by the next reading. */
static uint64_t slab_to_try(const struct tenant *tenant, uint64_t now_us)
{
    const struct evicted *last = &tenant->evicted;
    uint64_t slab = tenant_stat(tenant, MEMCG_SLAB);
    struct attempt attempt = {last->slab_asked_bytes, sub_sat(last->slab_bytes, slab)};

    if (slab < LEAST_SLAB_BYTES || tenant->gauges.stat_us <= last->slab_us)
        return 0;
    return was_in_vain(attempt) && slab < last->slab_bytes + LEAST_SLAB_BYTES &&
                   now_us < last->slab_us + SLAB_RETRY_US
               ? 0
               : slab;
}

struct evict_request evictions_prepare(struct swap_room *room, const struct host *host,
                                       const struct tenant *tenant)
{
    uint64_t step = tenant->usage.step_bytes ?: UNLIMITED;
    uint64_t bytes = min_u64(min_u64(wanted_bytes(tenant), early_slice_bytes(tenant)), step);
    uint64_t most =
        swap_room_allow(room, host, tenant, min_u64(bytes + HUGE_BYTES - 1, step)).swap_bytes;
    struct evict_request request = {
        .eviction = swap_room_allow(room, host, tenant, bytes),
        .level = evictable_level(tenant, host->now_us),
        .mapped_cache_bytes = tenant->scan.mapped_cache_bytes,
        .cache = tenant->scan.cache,
        .limit_id = tenant->early.bytes ? tenant->early.limit.id : 0,
        .is_inside = tenant->early.bytes && tenant->early.limit.kin == KIN_INSIDE,
        .slab_bytes = slab_to_try(tenant, host->now_us),
        .slack = sub_sat(most, bytes),
        .lingering_bytes = tenant->evicted.lingering_bytes,
        .free_step_bytes = swap_room_free_step(room, host),
        .excess_bytes = tenant->early.bytes,
        .is_unsure = !is_hurried(tenant) && host->now_us < tenant->born_us + MIN_REST_US,
        .may_remap = may_remap(room, tenant),
        .may_wait = host->now_us < tenant->evicted.written_us + MAX_WRITE_WAIT_US,
        .may_reclaim = is_hurried(tenant) || handover_allows_reclaim(host, tenant),
        .is_blind = !features_have(&host->features, FEATURE_HEAT),
        .hurry = is_hurried(tenant),
    };

    request.is_plain = !tenant->usage.step_bytes && !request.is_inside;
    request.may_free = may_free(room, host, tenant) &&
                       (request.eviction.swap_bytes || !tenant->evicted.lingering_stuck);
    FOR_EACH_NODE (node, host->topology.fast)
        request.idle_bytes += tenant_idle_bytes(tenant, node, TIER_LOCAL) +
                              tenant_idle_bytes(tenant, node, TIER_SLOW);
    swap_room_promise(room, &request);
    return request;
}

static void book(struct tenant *tenant, const struct evict_request *request,
                 const struct evict_result *result, uint64_t now_us)
{
    struct evicted *evicted = &tenant->evicted;

    evicted->bytes += result->left_bytes;
    evicted->dropped_bytes += result->dropped_bytes;
    evicted->lingering_bytes = result->lingering_bytes;
    evicted->has_named_writes = result->has_named_writes;
    if (result->has_reclaimed)
        evicted->reclaimed_us = now_us;
    if (result->swapped_bytes)
        evicted->written_us = now_us;
    if (request->may_free && !result->waiting) {
        evicted->lingering_stuck = result->stuck;
        evicted->freed_us = now_us;
    }
    if (result->slab_asked_bytes) {
        evicted->slab_bytes = request->slab_bytes;
        evicted->slab_asked_bytes = result->slab_asked_bytes;
        evicted->slab_us = now_us;
    }
    /* Until the next reading. */
    if (tenant->usage.step_bytes)
        tenant->usage.step_bytes =
            max_u64(sub_sat(tenant->usage.step_bytes, result->sent_bytes), 1);
    tenant->usage.memory.swap += result->swapped_bytes;
    tenant->usage.memory.current = sub_sat(tenant->usage.memory.current, result->left_bytes);
}

bool evictions_conclude(struct queue *queue, const struct assignment *job,
                        const struct result *result)
{
    struct attempt attempt = {job->order.evict.eviction.bytes, result->evict.sent_bytes};
    bool tried = attempt.asked_bytes && !result->evict.waiting && !job->cancelled;
    struct tenant *tenant = job->tenant;

    book(tenant, &job->order.evict, &result->evict, result->now_us);
    if (tried)
        tenant->evicted.spilled = result->evict.spilled;
    if (tried && job->order.evict.level != HEAT_NONE)
        tenant->offload.swap_barred = result->evict.swap_barred;
    offloading_conclude(&tenant->offload, attempt, tried, result->evict.waiting);
    if (tried && handover_conclude(job, result, was_in_vain(attempt)))
        tenant->offload.found_nothing = false;
    early_conclude(job, result, attempt, tried);
    if (tried && !tenant->early.bytes && wanted_bytes(tenant))
        queue_want(queue, tenant, JOB_EVICT);
    return tenant->early.bytes;
}
