#include "control/early.h"

#include "control/limits.h"
#include "take.h"

#define LEAST_BYTES (256 * KIB)    /* the kernel charges a CPU 64 pages at a time */
#define MIN_SLICE_BYTES (4 * MIB)  /* two huge pages; less says little about the device's speed */
#define MAX_SLICE_BYTES (32 * MIB) /* as for a move */

/* The tenant's part of what the limit's cgroup holds over its threshold. */
static uint64_t excess_bytes(const struct tenant *tenant, const struct watched_limit *watched)
{
    const struct usage *usage = &tenant->usage;
    /* Written pages that reclaim has failed to free are still in the way. */
    uint64_t leaving = tenant->evicted.lingering_stuck ? 0 : tenant->evicted.lingering_bytes;
    uint64_t over = sub_sat(sub_sat(watched->limit.current, leaving), watched->threshold_bytes);

    if (watched->limit.kin != KIN_ABOVE || over < LEAST_BYTES)
        return over;
    over = max_u64(mul_div(over, usage->memory.current, watched->limit.current), LEAST_BYTES);
    /* At that limit the kernel would spare a tenant that has a memory.low. */
    return min_u64(over, sub_sat(tenant_staying_bytes(tenant), usage->low));
}

static uint64_t bytes_to_evict(struct swap_room *room, const struct host *host,
                               const struct tenant *tenant, const struct watched_limit *watched)
{
    uint64_t over = excess_bytes(tenant, watched), grew_us = tenant->gauges.grew_us;
    struct eviction allowed;

    if (over < LEAST_BYTES || !grew_us || host->now_us - grew_us > GROWING_US ||
        !limits_is_approached(watched, host->now_us))
        return 0;
    /* Pages are coming back, so what looks idle may not be. That is not worth room for a burst. */
    if (tenant->gauges.refault_rate >= LEAST_BYTES && limits_has_room(watched))
        return 0;
    /* After a try that found nothing, only a new scan is worth cutting the wait short for. */
    if (backoff_holds(&watched->backoff, host->now_us) &&
        tenant->scan.pace.started_us < watched->tried_us)
        return 0;
    allowed = swap_room_allow(room, host, tenant, over);
    over = min_u64(allowed.bytes, allowed.swap_bytes + tenant->usage.file);
    return over < LEAST_BYTES ? 0 : over;
}

void early_decide(struct swap_room *room, const struct host *host, struct tenant *tenant)
{
    struct early *early = &tenant->early;

    early->bytes = 0;
    FOR_EACH_LIMIT(watched, &tenant->limits)
    if (!early->bytes && (early->bytes = bytes_to_evict(room, host, tenant, watched)))
        early->limit = watched->limit;
}

/* About a second's work. Writes cannot be called back, and the tenant's reads queue behind them. */
uint64_t early_slice_bytes(const struct tenant *tenant)
{
    return clamp_u64(scale_u64(1, tenant->early.speed.eviction_rate), MIN_SLICE_BYTES,
                     MAX_SLICE_BYTES);
}

/* The rate counts the wait for the device too: an eviction ends when the memory is free. */
static void measure_rate(const struct assignment *job, const struct result *result)
{
    const struct evicted *evicted = &job->tenant->evicted;
    struct early *early = &job->tenant->early;

    /* Offload takes its time over that, which says nothing of the device. */
    if (evicted->lingering_bytes && !job->order.evict.hurry) {
        early->unmeasured_bytes = early->unmeasured_since_us = 0;
        return;
    }
    early->unmeasured_bytes += result->evict.left_bytes;
    if (!early->unmeasured_since_us)
        early->unmeasured_since_us = job->started_us;
    if (!evicted->lingering_bytes || evicted->lingering_stuck ||
        early->unmeasured_bytes >= MIN_SLICE_BYTES)
        threshold_measure(&early->speed, TAKE(early->unmeasured_bytes, 0),
                          result->now_us - TAKE(early->unmeasured_since_us, 0));
}

void early_conclude(const struct assignment *job, const struct result *result,
                    struct attempt attempt, bool tried)
{
    struct early *early = &job->tenant->early;

    measure_rate(job, result);
    FOR_EACH_LIMIT(watched, &job->tenant->limits)
    if (early->bytes && tried && watched->limit.id == job->order.evict.limit_id) {
        backoff_note(&watched->backoff, was_in_vain(attempt), result->now_us);
        watched->tried_us = result->now_us;
    }
}
