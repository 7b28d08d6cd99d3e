/* Starts each tenant's passes when they are due, and takes in what they find. */
#include <math.h>
#include <string.h>

#include "nodes.h"
#include "tierd/daemon.h"

#define EARLY_US (125 * MSEC) /* half of an active tick */
#define LONGEST_PASS_IN_WINDOW_US (150 * MSEC)
#define WORTH_PROBING (256 * KIB)
/* The working set is a peak that fades, and a tenant's start is left out of it. */
#define WORKING_SET_HALF_LIFE_US (300 * SEC)
#define START_UP_US (90 * SEC)

bool scans_cover(const struct daemon *daemon, const struct tenant *tenant)
{
    /* With one tier there is nothing to do for `other`, so its accessed bits are left alone. */
    return tenant->usage.has_memcg && (tenant->policy || daemon->layout->topology.slow);
}

void scans_decide(struct daemon *daemon)
{
    struct pace_costs costs = {};

    FOR_EACH_TENANT (tenant, daemon)
        pace_add_costs(&tenant->scan.pace, &costs);

    FOR_EACH_TENANT (tenant, daemon) {
        struct scan_state *scan = &tenant->scan;
        struct pace_waits waits = pace_waits(&scan->pace, &costs, daemon->config->host.scan_cpu);

        if (!scans_cover(daemon, tenant))
            continue;
        /* New cache brings no page for a scan to find. */
        pace_resized(&scan->pace,
                     sub_sat(tenant_footprint(tenant), tenant_stat(tenant, MEMCG_FILE_UNMAPPED)));
        if (!scan->in_pass && pace_next(&scan->pace, waits, tenant->usage.slow >= WORTH_PROBING,
                                        &scan->pass) <= daemon->now_us + EARLY_US) {
            scan->in_pass = true;
            scan->pass_started_us = 0;
            schedule_want(daemon, tenant, JOB_SCAN);
        }
        daemon->active |= scan->pace.samples_left > 0;
    }
}

void scans_prepare(struct daemon *daemon, struct tenant *tenant)
{
    struct scan_job *job = &tenant->job.scan;

    (void)daemon;
    job->first_slice = !tenant->scan.pass_started_us;
    if (!job->first_slice)
        return;
    tenant->scan.pass_started_us = tenant->job_started_us;
    tenant->scan.pass_anon_bytes = tenant_anon_bytes(tenant);
    job->pass = tenant->scan.pass;
    /*
     * clear_refs leaves old hot pages at the end of the LRU with nothing to show for their use, so
     * reclaim at a limit would take them first. MADV_COLD puts them behind the idle ones.
     */
    job->may_bulk = tenant->usage.memory.current < tenant->usage.limit / 2;
    job->stride = pace_probe_stride(tenant_footprint(tenant));
}

/* A process that maps another tenant's pages is scanned for that tenant too. */
static void introduce(const struct daemon *daemon, struct visit visit)
{
    struct tenant *owner = daemon->roster.by_slot[visit.slot];

    if (!owner)
        return;
    for (unsigned i = 0; i < MAX_VISITORS; i++)
        if (owner->scan.visitors[i] == visit.pid)
            return;
    /* Only until the list is full, or a stream of short processes would be one of scans. */
    if (owner->scan.next_visitor < MAX_VISITORS)
        pace_hurry(&owner->scan.pace);
    owner->scan.visitors[owner->scan.next_visitor++ % MAX_VISITORS] = visit.pid;
}

/* Unmapped cache counts as idle local memory, so that hot slow pages can take its place. */
static void add_cache(const struct daemon *daemon, struct tenant *tenant)
{
    struct scan_state *scan = &tenant->scan;

    memset(scan->cache_in_profile, 0, sizeof(scan->cache_in_profile));
    FOR_EACH_NODE (node, daemon->layout->topology.fast) {
        uint64_t cache = tenant_unmapped_cache(tenant, node);

        scan->cache_in_profile[node] = cache < MIB ? 0 : cache;
        scan->profile.bytes[node][TIER_LOCAL][HEAT_IDLE] += scan->cache_in_profile[node];
    }
}

static void update_working_set(const struct daemon *daemon, struct tenant *tenant)
{
    struct scan_state *scan = &tenant->scan;
    double half_lives = (double)(daemon->now_us - scan->working_set_us) / WORKING_SET_HALF_LIFE_US;
    uint64_t used =
        min_u64(tenant_stat(tenant, MEMCG_FILE_ACTIVE), tenant_stat(tenant, MEMCG_FILE_UNMAPPED));

    FOR_EACH_NODE (node, daemon->layout->topology.fast)
        for (enum tier tier = 0; tier < TIER_COUNT; tier++)
            used += tenant_mapped_bytes(tenant, node, tier, HEAT_IDLE);
    used += tenant_stat(tenant, MEMCG_KERNEL);
    if (scan->working_set_holds)
        used = max_u64(used, scale_u64(scan->working_set_bytes, exp2(-half_lives)));
    scan->working_set_holds =
        scan->pace.knows_unused && daemon->now_us >= tenant->born_us + START_UP_US;
    scan->working_set_bytes = used;
    scan->working_set_us = daemon->now_us;
}

static void take_in_pass(struct daemon *daemon, struct tenant *tenant)
{
    struct scan_job *job = &tenant->job.scan;
    const struct pass_outcome *outcome = &job->tally.outcome;

    tally_finish(&job->tally, &tenant->scan.profile);
    add_cache(daemon, tenant);
    update_working_set(daemon, tenant);
    memcpy(tenant->scan.unmovable_bytes, job->unmovable_bytes, sizeof(job->unmovable_bytes));
    for (unsigned i = 0; i < job->visit_count; i++)
        introduce(daemon, job->visits[i]);
    daemon->scanned_bytes += outcome->seen_bytes;

    if (job->pass.kind != PASS_SAMPLE)
        return;
    tenant->scan.scanned_anon_bytes = tenant->scan.pass_anon_bytes;
    tenant->move.period_woken_bytes += outcome->woken_bytes;
    tenant->move.period_active_bytes += outcome->touched_bytes;
    tenant->move.period_samples++;
}

void scans_conclude(struct daemon *daemon, struct tenant *tenant)
{
    struct scan_job *job = &tenant->job.scan;
    struct scan_state *scan = &tenant->scan;
    bool was_resting = !scan->pace.samples_left;

    job->tally.outcome.cpu_us += tenant->job.cpu_us;
    if (!job->finished) {
        schedule_want(daemon, tenant, JOB_SCAN);
        return;
    }
    if (job->pass.kind != PASS_PROBE)
        take_in_pass(daemon, tenant);
    /* clear_refs acts as a pass ends, and the pages that it read first need their window too. */
    pace_passed(&scan->pace, job->pass, &job->tally.outcome,
                max_u64(scan->pass_started_us, host_now_us() - LONGEST_PASS_IN_WINDOW_US));
    scan->in_pass = false;
    if (was_resting && scan->pace.samples_left)
        loop_hasten(daemon);
}
