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
/* Pages in use are taken only from one that is growing now. */
#define BURSTING_US SEC
#define LEAST_EARLY_BYTES (256 * KIB)

static struct swap_state swap_state(struct daemon *daemon)
{
    const struct host_settings *host = &daemon->config->host;
    double rate = (double)host->write_budget / SECONDS_A_DAY;
    uint64_t burst = max_u64(scale_u64(WRITE_BURST_SECONDS, rate), HUGE_BYTES);
    struct swap_state swap = {
        .total_bytes = daemon->swap.total_bytes,
        /* Jobs that are under way will use some of it. */
        .free_bytes = sub_sat(daemon->swap.free_bytes, daemon->swap_promised),
        .reserve = host->swap_reserve,
        .write_credit = UNLIMITED,
    };

    if (host->write_budget != UNLIMITED && daemon->swap.wears_disk) {
        if (!daemon->write_credit.updated_us)
            daemon->write_credit.updated_us = daemon->started_us;
        swap.write_credit =
            sub_sat(credit_refill(&daemon->write_credit, daemon->now_us, rate, burst),
                    daemon->swap_promised);
    }
    return swap;
}

static void step_offload(struct daemon *daemon, struct tenant *tenant)
{
    struct evict_state *evict = &tenant->evict;
    struct swap_state swap = swap_state(daemon);
    uint64_t current = sub_sat(tenant->usage.memory.current, tenant->usage.nested_current);
    uint64_t step = offload_step(&tenant->settings->offload, current, evict->pressure);
    struct eviction allowed = offload_allow(step, &tenant->usage.memory, &swap);

    /* What an interval did not manage is not carried over, but what it overdid is. */
    if (evict->offload_owed > 0)
        evict->offload_owed = 0;
    evict->step_bytes = 0;
    if (!evict->has_psi) {
        evict->state = OFFLOAD_STATE_NO_PSI;
    } else if (TAKE(evict->triggered, false) ||
               evict->pressure >= tenant->settings->offload.pressure) {
        evict->state = OFFLOAD_STATE_PRESSURE;
    } else {
        evict->state = allowed.state == OFFLOAD_STATE_ACTIVE && evict->found_nothing
                           ? OFFLOAD_STATE_NOTHING_COLD
                           : allowed.state;
        if (heat_is_known(&tenant->scan.profile))
            evict->offload_owed += (int64_t)(evict->step_bytes = allowed.bytes);
    }
}

static void step_early(struct daemon *daemon, struct tenant *tenant)
{
    struct evict_state *evict = &tenant->evict;
    uint64_t over = sub_sat(tenant->usage.memory.current, evict->threshold_bytes);
    bool growing = evict->grew_us && daemon->now_us - evict->grew_us < GROWING_US;

    evict->early_bytes = growing && over >= LEAST_EARLY_BYTES ? over : 0;
    if (evict->early_bytes) {
        struct swap_state swap = swap_state(daemon);
        struct eviction allowed = offload_allow(over, &tenant->usage.memory, &swap);
        uint64_t cache = 0;

        FOR_EACH_NODE (node, daemon->layout->topology.fast | daemon->layout->topology.slow)
            cache += tenant->usage.node_file[node];
        evict->early_bytes = min_u64(allowed.bytes, allowed.swap_bytes + cache);
    }
    /* Having found nothing idle says nothing of what a new burst makes it right to take. */
    if (evict->early_bytes < LEAST_EARLY_BYTES ||
        (daemon->now_us < evict->early.until_us &&
         (evict->insisted || daemon->now_us - evict->grew_us >= BURSTING_US)))
        evict->early_bytes = 0;
}

static bool has_work(const struct tenant *tenant)
{
    return tenant->evict.early_bytes || tenant->evict.offload_owed >= (int64_t)PAGE_BYTES;
}

void evictions_decide(struct daemon *daemon)
{
    unsigned allowance = MEASUREMENTS_PER_TICK((unsigned)daemon->roster.count);

    FOR_EACH_TENANT (tenant, daemon) {
        bool measured = pressure_measure(daemon, tenant, &allowance);

        if (!tenant_offloads(tenant) || !tenant->usage.has_memcg) {
            tenant->evict.state = OFFLOAD_STATE_OFF;
            tenant->evict.offload_owed = 0;
            tenant->evict.step_bytes = 0;
        } else if (measured) {
            step_offload(daemon, tenant);
        }
        step_early(daemon, tenant);
        if (!daemon->observe && (has_work(tenant) || tenant->evict.lingering) &&
            !(tenant->running && tenant->job.kind == JOB_EVICT))
            schedule_want(daemon, tenant, JOB_EVICT);
    }
}

void evictions_prepare(struct daemon *daemon, struct tenant *tenant)
{
    const struct topology *topology = &daemon->layout->topology;
    const struct evict_state *evict = &tenant->evict;
    struct evict_request *request = &tenant->job.evict;
    struct swap_state swap = swap_state(daemon);
    uint64_t owed = evict->offload_owed > 0 ? (uint64_t)evict->offload_owed : 0;
    uint64_t bytes = min_u64(max_u64(evict->early_bytes, owed), EVICT_SLICE_BYTES);
    struct eviction most = offload_allow(bytes + HUGE_BYTES, &tenant->usage.memory, &swap);

    *request = (struct evict_request){
        .eviction = offload_allow(bytes, &tenant->usage.memory, &swap),
        .insist = evict->early_bytes && daemon->now_us - evict->grew_us < BURSTING_US,
        .slack = sub_sat(most.swap_bytes, bytes),
    };
    FOR_EACH_NODE (node, topology->fast)
        request->idle_bytes += tenant_idle_bytes(tenant, node, TIER_LOCAL) +
                               tenant_idle_bytes(tenant, node, TIER_SLOW);
    FOR_EACH_NODE (node, topology->slow)
        if (tenant->usage.node[node])
            request->slow_nodes |= node_bit(node);
    daemon->swap_promised += request->eviction.swap_bytes;
}

void evictions_conclude(struct daemon *daemon, struct tenant *tenant)
{
    const struct job *job = &tenant->job;
    const struct evict_result *result = &job->evicted;
    struct evict_state *evict = &tenant->evict;
    bool asked = job->evict.eviction.bytes && !result->waiting && !job->cancelled;
    bool fell_short = asked && result->sent_bytes < job->evict.eviction.bytes / 2;

    /* Until the next reading. */
    daemon->swap.free_bytes = sub_sat(daemon->swap.free_bytes, result->swapped_bytes);
    tenant->usage.memory.swap += result->swapped_bytes;
    tenant->usage.memory.current = sub_sat(tenant->usage.memory.current, result->sent_bytes);
    if (daemon->swap.wears_disk && daemon->config->host.write_budget != UNLIMITED)
        credit_spend(&daemon->write_credit, result->swapped_bytes);

    evict->evicted_bytes += result->left_bytes;
    evict->dropped_bytes += result->dropped_bytes;
    evict->lingering = job->lingering_bytes != 0;
    if (evict->offload_owed > 0) {
        evict->offload_owed = fell_short ? 0 : evict->offload_owed - (int64_t)result->sent_bytes;
        if (asked)
            evict->found_nothing = result->sent_bytes < job->evict.eviction.bytes / 8;
    }

    /* The rate counts the wait for the device too: it ends when the memory is free. */
    evict->unmeasured_bytes += result->left_bytes;
    if (!evict->unmeasured_since_us)
        evict->unmeasured_since_us = tenant->job_started_us;
    if (!evict->lingering || evict->unmeasured_bytes >= EVICT_SLICE_BYTES / 4)
        threshold_measure(&evict->threshold, TAKE(evict->unmeasured_bytes, 0),
                          host_now_us() - TAKE(evict->unmeasured_since_us, 0));

    if (evict->early_bytes && asked) {
        backoff_note(&evict->early, result->sent_bytes < job->evict.eviction.bytes / 8,
                     host_now_us());
        evict->insisted = job->evict.insist;
    }
    if (evict->early_bytes)
        loop_hasten(daemon);
    else if (asked && has_work(tenant))
        schedule_want(daemon, tenant, JOB_EVICT);
}
