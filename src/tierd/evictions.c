/* Decides what leaves each tenant's memory: offload by pressure, and reclaim ahead of a limit. */
#include "cleanup.h"
#include "nodes.h"
#include "tierd/daemon.h"

#define SECONDS_A_DAY 86400.0
#define WRITE_BURST_SECONDS 60
/* Each costs three file reads, so with many tenants they are spread over the ticks. */
#define MEASUREMENTS_PER_TICK(tenants) (32 + (tenants) / 8)
/* A tenant that has stood still under its limit for this long is in no danger from it. */
#define GROWING_US (60 * SEC)
#define LEAST_EARLY_BYTES (256 * KIB)
#define LEAST_WRITE_BYTES (128 * KIB)
/* The kernel takes swap slots, and reclaims, in batches, so it may use this much more. */
#define SWAP_BATCH_BYTES (768 * KIB)
#define MIN_SLICE_BYTES (4 * MIB)
#define MAX_SLICE_BYTES (32 * MIB)

static bool has_write_budget(const struct daemon *daemon)
{
    return daemon->swap.wears_disk && daemon->config->host.write_budget != UNLIMITED;
}

/* One tenant's part of it. Without that, the first in line would take all of it each time. */
static uint64_t write_credit(struct daemon *daemon, unsigned sharers)
{
    double rate = (double)daemon->config->host.write_budget / SECONDS_A_DAY;
    uint64_t burst = max_u64(scale_u64(WRITE_BURST_SECONDS, rate), HUGE_BYTES), credit;

    if (!has_write_budget(daemon))
        return UNLIMITED;
    /* It starts empty, so that restarts earn nothing. */
    if (!daemon->write_credit.updated_us)
        daemon->write_credit.updated_us = daemon->started_us;
    credit = sub_sat(credit_refill(&daemon->write_credit, daemon->now_us, rate, burst),
                     daemon->swap_promised);
    return max_u64(credit / max_u64(sharers, 1), min_u64(credit, LEAST_WRITE_BYTES));
}

/* Its memory.current once the writes that are under way have ended. */
static uint64_t staying_bytes(const struct tenant *tenant)
{
    return sub_sat(tenant->usage.memory.current, tenant->evict.lingering_bytes);
}

static struct eviction allow(struct daemon *daemon, const struct tenant *tenant, uint64_t bytes)
{
    struct tenant_memory memory = tenant->usage.memory;
    struct swap_state swap = {
        .total_bytes = daemon->swap.total_bytes,
        /* Jobs that are under way will use some of it. */
        .free_bytes = sub_sat(daemon->swap.free_bytes, daemon->swap_promised + SWAP_BATCH_BYTES),
        .reserve = daemon->config->host.swap_reserve,
        .write_credit = write_credit(daemon, tenant->evict.budget_sharers),
    };
    struct eviction allowed;

    memory.current = staying_bytes(tenant);
    allowed = offload_allow(bytes, &memory, &swap);
    if (tenant->evict.spilled && swap.total_bytes)
        allowed.bytes = allowed.swap_bytes;
    return allowed;
}

static void step_offload(struct daemon *daemon, struct tenant *tenant)
{
    const struct offload_settings *settings = &tenant->settings->offload;
    struct evict_state *evict = &tenant->evict;
    uint64_t current = sub_sat(staying_bytes(tenant), tenant->usage.nested_current);
    struct eviction allowed =
        allow(daemon, tenant, offload_step(settings, current, evict->pressure));

    /* What an interval did not manage is not carried over, but what it overdid is. */
    if (evict->offload_owed > 0)
        evict->offload_owed = 0;
    evict->step_bytes = 0;
    evict->has_stepped = heat_is_known(&tenant->scan.profile);
    if (!evict->has_psi) {
        evict->state = OFFLOAD_STATE_NO_PSI;
    } else if (TAKE(evict->triggered, false) || evict->pressure >= settings->pressure) {
        evict->state = OFFLOAD_STATE_PRESSURE;
    } else {
        evict->state = allowed.state == OFFLOAD_STATE_ACTIVE && evict->found_nothing
                           ? OFFLOAD_STATE_NOTHING_COLD
                           : allowed.state;
        evict->step_bytes = evict->has_stepped ? allowed.bytes : 0;
        evict->offload_owed += (int64_t)evict->step_bytes;
    }
}

static void stop_offload(struct evict_state *evict)
{
    evict->state = OFFLOAD_STATE_OFF;
    evict->offload_owed = 0;
    evict->step_bytes = 0;
    evict->has_stepped = false;
}

static uint64_t early_bytes(struct daemon *daemon, const struct tenant *tenant)
{
    const struct evict_state *evict = &tenant->evict;
    /* Written pages that reclaim has failed to free are still in the way. */
    uint64_t held = evict->lingering_stuck ? tenant->usage.memory.current : staying_bytes(tenant);
    uint64_t over = sub_sat(held, evict->threshold_bytes), cache = 0;
    struct eviction allowed;

    if (over < LEAST_EARLY_BYTES || !evict->grew_us || daemon->now_us - evict->grew_us > GROWING_US)
        return 0;
    /* After a try that found nothing, only a new scan is worth cutting the wait short for. */
    if (daemon->now_us < evict->early.until_us && tenant->scan.pace.started_us < evict->tried_us)
        return 0;
    FOR_EACH_NODE (node, daemon->layout->topology.fast | daemon->layout->topology.slow)
        cache += tenant->usage.node_file[node];
    allowed = allow(daemon, tenant, over);
    over = min_u64(allowed.bytes, allowed.swap_bytes + cache);
    return over < LEAST_EARLY_BYTES ? 0 : over;
}

static uint64_t wanted_bytes(const struct evict_state *evict)
{
    return max_u64(evict->early_bytes,
                   evict->offload_owed >= (int64_t)PAGE_BYTES ? (uint64_t)evict->offload_owed : 0);
}

static bool is_hurried(const struct tenant *tenant)
{
    return tenant->evict.early_bytes || !tenant_offloads(tenant);
}

/*
 * Reclaim frees the pages that were written to a disk, and on the way it takes any whose accessed
 * bit is clear. So offload gives hot pages time to be touched, after a scan and after the last try.
 */
static bool may_free(const struct daemon *daemon, const struct tenant *tenant)
{
    const struct pace *pace = &tenant->scan.pace;

    return is_hurried(tenant) ||
           (tenant->evict.state != OFFLOAD_STATE_PRESSURE && !tenant->scan.in_pass &&
            daemon->now_us >= tenant->evict.freed_us + SEC &&
            (!pace->primed || daemon->now_us >= pace->started_us + SEC / 2));
}

void evictions_decide(struct daemon *daemon)
{
    unsigned allowance = MEASUREMENTS_PER_TICK((unsigned)daemon->roster.count), sharers = 0;

    FOR_EACH_TENANT (tenant, daemon)
        sharers += tenant->evict.state == OFFLOAD_STATE_WRITE_BUDGET;
    FOR_EACH_TENANT (tenant, daemon) {
        struct evict_state *evict = &tenant->evict;
        bool measured = pressure_measure(daemon, tenant, &allowance);
        bool to_free =
            evict->lingering_bytes && !evict->lingering_stuck && may_free(daemon, tenant);

        evict->budget_sharers = sharers;
        if (!tenant_offloads(tenant) || !tenant->usage.has_memcg)
            stop_offload(evict);
        else if (measured)
            step_offload(daemon, tenant);
        evict->early_bytes = early_bytes(daemon, tenant);
        if (!daemon->observe && (wanted_bytes(evict) || to_free) &&
            !(tenant->running && tenant->job.kind == JOB_EVICT))
            schedule_want(daemon, tenant, JOB_EVICT);
    }
}

/* About a second's work. Writes cannot be called back, and the tenant's reads queue behind them. */
static uint64_t slice_bytes(const struct evict_state *evict)
{
    return min_u64(max_u64(scale_u64(1, evict->threshold.eviction_rate), MIN_SLICE_BYTES),
                   MAX_SLICE_BYTES);
}

/*
 * A page that was used seconds ago will be read back, for a stall and no saving. Only a tenant that
 * is about to block gives those up.
 */
static int evictable_level(const struct daemon *daemon, const struct tenant *tenant)
{
    const struct scan_state *scan = &tenant->scan;

    if (!heat_is_known(&scan->profile))
        return HEAT_NONE;
    if (is_hurried(tenant))
        return HEAT_IDLE;
    return pace_unused_level(&scan->pace, scan->in_pass ? &scan->pass : NULL, daemon->now_us);
}

void evictions_prepare(struct daemon *daemon, struct tenant *tenant)
{
    const struct topology *topology = &daemon->layout->topology;
    struct evict_request *request = &tenant->job.evict;
    uint64_t bytes = min_u64(wanted_bytes(&tenant->evict), slice_bytes(&tenant->evict));

    *request = (struct evict_request){
        .eviction = allow(daemon, tenant, bytes),
        .hurry = is_hurried(tenant),
        .level = evictable_level(daemon, tenant),
        .slack = sub_sat(allow(daemon, tenant, bytes + HUGE_BYTES - 1).swap_bytes, bytes),
    };
    request->may_free = may_free(daemon, tenant) &&
                        (request->eviction.swap_bytes || !tenant->evict.lingering_stuck);
    FOR_EACH_NODE (node, topology->fast)
        request->idle_bytes += tenant_idle_bytes(tenant, node, TIER_LOCAL) +
                               tenant_idle_bytes(tenant, node, TIER_SLOW);
    daemon->swap_promised += request->eviction.swap_bytes;
}

static void book(struct daemon *daemon, struct tenant *tenant)
{
    const struct evict_result *result = &tenant->job.evicted;
    struct evict_state *evict = &tenant->evict;

    evict->evicted_bytes += result->left_bytes;
    evict->dropped_bytes += result->dropped_bytes;
    evict->lingering_bytes = tenant->job.lingering_bytes;
    if (tenant->job.evict.may_free && !result->waiting) {
        evict->lingering_stuck = result->stuck;
        evict->freed_us = host_now_us();
    }
    if (has_write_budget(daemon))
        credit_spend(&daemon->write_credit, result->swapped_bytes);

    /* Until the next reading. */
    daemon->swap.free_bytes = sub_sat(daemon->swap.free_bytes, result->swapped_bytes);
    tenant->usage.memory.swap += result->swapped_bytes;
    tenant->usage.memory.current = sub_sat(tenant->usage.memory.current, result->left_bytes);
}

/* The rate counts the wait for the device too: an eviction ends when the memory is free. */
static void measure_rate(struct tenant *tenant, uint64_t now_us)
{
    struct evict_state *evict = &tenant->evict;

    /* Offload takes its time over that, which says nothing of the device. */
    if (evict->lingering_bytes && !tenant->job.evict.hurry) {
        evict->unmeasured_bytes = evict->unmeasured_since_us = 0;
        return;
    }
    evict->unmeasured_bytes += tenant->job.evicted.left_bytes;
    if (!evict->unmeasured_since_us)
        evict->unmeasured_since_us = tenant->job_started_us;
    if (!evict->lingering_bytes || evict->lingering_stuck ||
        evict->unmeasured_bytes >= MIN_SLICE_BYTES)
        threshold_measure(&evict->threshold, TAKE(evict->unmeasured_bytes, 0),
                          now_us - TAKE(evict->unmeasured_since_us, 0));
}

void evictions_conclude(struct daemon *daemon, struct tenant *tenant)
{
    const struct job *job = &tenant->job;
    const struct eviction *asked = &job->evict.eviction;
    const struct evict_result *result = &job->evicted;
    struct evict_state *evict = &tenant->evict;
    bool tried = asked->bytes && !result->waiting && !job->cancelled;
    bool in_vain = result->sent_bytes < asked->bytes / 8;
    uint64_t now = host_now_us();

    book(daemon, tenant);
    measure_rate(tenant, now);
    if (tried)
        evict->spilled = result->spilled;
    if (evict->offload_owed > 0) {
        evict->offload_owed -= (int64_t)result->sent_bytes;
        if (tried)
            evict->found_nothing = in_vain;
        /* The rest of this step is not to be had. */
        if (!result->waiting && result->sent_bytes <= asked->bytes / 2 && evict->offload_owed > 0)
            evict->offload_owed = 0;
    }

    if (evict->early_bytes) {
        if (tried) {
            backoff_note(&evict->early, in_vain, now);
            evict->tried_us = now;
        }
        loop_hasten(daemon);
    } else if (tried && wanted_bytes(evict)) {
        schedule_want(daemon, tenant, JOB_EVICT);
    }
}
