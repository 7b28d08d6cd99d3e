#include "control/early.h"

#include "take.h"

/* A judgement: a tenant that has stood still under its limit this long is in no danger from it. */
#define GROWING_US (60 * SEC)
#define LEAST_BYTES (256 * KIB)    /* the kernel charges a CPU 64 pages at a time */
#define MIN_SLICE_BYTES (4 * MIB)  /* two huge pages; less says little about the device's speed */
#define MAX_SLICE_BYTES (32 * MIB) /* as for a move */

static uint64_t bytes_to_evict(struct swap_room *room, const struct host *host,
                               const struct tenant *tenant)
{
    /* Written pages that reclaim has failed to free are still in the way. */
    uint64_t held = tenant->evicted.lingering_stuck ? tenant->usage.memory.current
                                                    : tenant_staying_bytes(tenant);
    uint64_t over = sub_sat(held, tenant->trend.limit_bytes), grew_us = tenant->gauges.grew_us;
    struct eviction allowed;

    if (over < LEAST_BYTES || !grew_us || host->now_us - grew_us > GROWING_US)
        return 0;
    /* After a try that found nothing, only a new scan is worth cutting the wait short for. */
    if (backoff_holds(&tenant->early.backoff, host->now_us) &&
        tenant->scan.pace.started_us < tenant->early.tried_us)
        return 0;
    allowed = swap_room_allow(room, host, tenant, over);
    over = min_u64(allowed.bytes, allowed.swap_bytes + tenant->usage.file);
    return over < LEAST_BYTES ? 0 : over;
}

void early_decide(struct swap_room *room, const struct host *host, struct tenant *tenant)
{
    tenant->early.bytes = bytes_to_evict(room, host, tenant);
}

/* About a second's work. Writes cannot be called back, and the tenant's reads queue behind them. */
uint64_t early_slice_bytes(const struct tenant *tenant)
{
    return clamp_u64(scale_u64(1, tenant->trend.limit.eviction_rate), MIN_SLICE_BYTES,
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
        threshold_measure(&job->tenant->trend.limit, TAKE(early->unmeasured_bytes, 0),
                          result->now_us - TAKE(early->unmeasured_since_us, 0));
}

void early_conclude(const struct assignment *job, const struct result *result,
                    struct attempt attempt, bool tried)
{
    struct early *early = &job->tenant->early;

    measure_rate(job, result);
    if (!early->bytes || !tried)
        return;
    backoff_note(&early->backoff, was_in_vain(attempt), result->now_us);
    early->tried_us = result->now_us;
}
