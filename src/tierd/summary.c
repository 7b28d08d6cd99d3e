/* The daemon's state as the status that it reports. */
#include <errno.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "nodes.h"
#include "policy/demand.h"
#include "report/report.h"
#include "tierd/daemon.h"

#define METRICS_INTERVAL_US (5 * SEC)
#define METRICS_CPU_PART 100
#define LASTING_FAILURES 2 /* one failure may be no more than a process that was exiting */

static enum obstacle obstacle_of(const struct daemon *daemon, const struct tenant *tenant)
{
    const struct move_state *move = &tenant->move;

    if (!tenant->usage.has_memcg)
        return OBSTACLE_NO_MEMORY_CONTROLLER;
    if (schedule_is_blocked(daemon, tenant))
        return OBSTACLE_WORKER_BLOCKED;
    if (move->plan.obstacle == OBSTACLE_SLOW_FULL)
        return OBSTACLE_SLOW_FULL;
    if (move->demotion.failures >= LASTING_FAILURES &&
        daemon->now_us < move->demotion.until_us + 2 * SEC)
        return move->stuck_by;
    if (move->thrash.limit != UNLIMITED && move->thrash.thrashed)
        return OBSTACLE_THRASHING;
    return move->plan.obstacle;
}

static void describe_activity(const struct daemon *daemon, const struct tenant *tenant,
                              struct tenant_status *status)
{
    const struct evict_state *evict = &tenant->evict;

    status->activity = tenant->move.plan.activity;
    status->planned_bytes = tenant->move.plan.planned_bytes;
    status->obstacle = obstacle_of(daemon, tenant);
    status->offload_state = evict->state;
    if (evict->early_bytes) {
        status->activity = ACTIVITY_EVICT_EARLY;
        status->planned_bytes = evict->early_bytes;
    } else if (status->activity != ACTIVITY_SETTLED) {
        return;
    } else if (!status->heat_known && scans_cover(daemon, tenant)) {
        status->activity = ACTIVITY_MEASURING;
    } else if (evict->step_bytes && !evict->found_nothing &&
               evict->state != OFFLOAD_STATE_PRESSURE) {
        status->activity = ACTIVITY_OFFLOAD;
        status->planned_bytes = evict->step_bytes;
    }
}

static void describe_offload(const struct daemon *daemon, const struct tenant *tenant,
                             struct tenant_status *status)
{
    uint64_t swap = sub_sat(tenant->usage.memory.swap, tenant->usage.nested_swap);
    /* zram does not say whose pages it holds, so each tenant gets the host's ratio. */
    uint64_t copies = tenant_stat(tenant, MEMCG_ZSWAP) + scale_u64(swap, daemon->swap.zram_cost);

    status->offloaded_bytes = tenant_swapped_bytes(tenant) + tenant->evict.dropped_bytes;
    status->saved_bytes = sub_sat(status->offloaded_bytes, copies);
    status->evicted_bytes = tenant->evict.evicted_bytes;
    status->refaults = tenant->evict.refaulted_bytes / PAGE_BYTES;
    status->pressure = tenant->evict.pressure;
    status->evict_threshold_bytes = tenant->evict.threshold_bytes;
}

static void describe_heat(const struct daemon *daemon, const struct tenant *tenant,
                          struct tenant_status *status)
{
    const struct heat_profile *profile = &tenant->scan.profile;
    uint64_t local = 0, slow = 0;

    FOR_EACH_NODE (node, daemon->layout->topology.fast) {
        local += demand_bytes(profile, node, TIER_LOCAL);
        slow += demand_bytes(profile, node, TIER_SLOW);
    }
    status->heat_known = heat_is_known(profile);
    status->hot_local_bytes = min_u64(local, tenant->usage.local);
    status->hot_slow_bytes = min_u64(slow, tenant->usage.slow);
    status->working_set_bytes = tenant->scan.working_set_bytes;
    memcpy(status->unmovable_bytes, tenant->scan.unmovable_bytes, sizeof(status->unmovable_bytes));
    status->unmovable_bytes[UNMOVABLE_KERNEL] = tenant_stat(tenant, MEMCG_KERNEL);
}

struct tenant_status summary_of_tenant(const struct daemon *daemon, const struct tenant *tenant)
{
    const volatile struct slot *counters = tenant->counters;
    const struct move_state *move = &tenant->move;
    struct tenant_status status = {
        .cgroup = tenant->policy ? tenant->path : NULL,
        .policy = tenant->policy ? tenant->policy->path : NULL,
        .policy_line = tenant->policy_line,
        .settings = *tenant->settings,
        .local_bytes = tenant->usage.local,
        .slow_bytes = tenant->usage.slow,
        .lower_protection_bytes = move->plan.protection,
        .upper_bound_bytes = move->plan.bound,
        .share_bytes = move->plan.share,
        .demote_threshold_bytes = move->plan.ceiling,
        .failed_move_bytes = move->failed_bytes,
        .thrash_events = counters->thrash_pages,
        .reclaim_stalls = counters->stalls,
        .reclaim_stall_us = counters->stall_ns / 1000,
        .strict_delay_us = counters->strict_delay_ns / 1000,
        .promote_rate = move->promote_rate,
        .demote_rate = move->demote_rate,
        .promote_limit = move->thrash.limit,
        .urgency = tenant->urgency,
    };

    for (unsigned mover = 0; mover < MOVER_COUNT; mover++) {
        status.promoted_bytes[mover] = counters->promoted_pages[mover] * PAGE_BYTES;
        status.demoted_bytes[mover] = counters->demoted_pages[mover] * PAGE_BYTES;
    }
    describe_heat(daemon, tenant, &status);
    describe_offload(daemon, tenant, &status);
    describe_activity(daemon, tenant, &status);
    return status;
}

static void describe_nodes(const struct daemon *daemon, struct status *status)
{
    const struct topology *topology = &daemon->layout->topology;

    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        const struct node_plan *plan = &daemon->planning.plan.nodes[node];
        const struct node_memory *memory = &daemon->nodes[node];
        struct node_status *out = &status->nodes[status->node_count++];

        *out = (struct node_status){
            .id = node,
            .slow = topology->slow & node_bit(node),
            .total_bytes = memory->total_bytes,
            .free_bytes = memory->free_bytes,
            .capacity_bytes = sub_sat(memory->total_bytes, memory->reserved_bytes),
        };
        if (!out->slow) {
            out->contended = plan->contended;
            out->capacity_bytes = plan->capacity;
            out->headroom_bytes = plan->headroom + daemon->planning.thresholds[node].margin;
        }
        status->heat_bytes += history_size(memory->total_bytes);
    }
}

char *summary_render(const struct daemon *daemon, char *(*render)(const struct status *))
{
    AUTO_FREE struct tenant_status *tenants = calloc(daemon->roster.count, sizeof(*tenants));
    const volatile struct host_counters *host = probes_host(daemon->probes);
    uint64_t now = host_now_us();
    struct status status = {
        .observe = daemon->observe,
        .config_path = daemon->config->path,
        .uptime_us = now - daemon->started_us,
        .tier_source = daemon->layout->topology.source,
        .protection_scale = daemon->planning.plan.protection_scale,
        .numa_balancing = daemon->numa_balancing,
        .swap_backend = daemon->swap.backend,
        .swap_total_bytes = daemon->swap.total_bytes,
        .swap_free_bytes = daemon->swap.free_bytes,
        .urgency = daemon->urgency,
        .dscp = marking_dscp(daemon),
        .marked_packets = marking_packets(&daemon->marking),
        .ticks = daemon->ticks,
        .longest_tick_gap_us = daemon->longest_tick_gap_us,
        .cpu_us = host_process_cpu_us(),
        .scan_cpu_us = daemon->scan_cpu_us,
        .scanned_bytes = daemon->scanned_bytes,
        .events_dropped = host->events_dropped,
        .charge_wakeups = host->charge_wakeups,
        .kswapd_wakeups = host->kswapd_wakeups,
        .reload_failures = daemon->reload_failures,
        .last_reload_ok = !daemon->reload_failed,
        .metrics_failures = daemon->metrics_failures,
        .workers_blocked = workers_running(daemon->workers, JOB_KINDS, 0) -
                           workers_running(daemon->workers, JOB_KINDS, sub_sat(now, BLOCKED_US)),
        .tenants_refused = daemon->roster.refused,
        .tenants = tenants,
    };

    if (!tenants)
        return NULL;
    describe_nodes(daemon, &status);
    FOR_EACH_TENANT (tenant, daemon)
        *(tenant->policy ? &tenants[status.tenant_count++] : &status.other) =
            summary_of_tenant(daemon, tenant);
    return render(&status);
}

void summary_write_metrics(struct daemon *daemon)
{
    const char *path = daemon->config->textfile;
    AUTO_FREE char *text = NULL;
    uint64_t cpu;
    int r;

    if (!path || daemon->now_us < daemon->metrics_due_us)
        return;
    cpu = host_thread_cpu_us();
    text = summary_render(daemon, report_prometheus);
    r = text ? file_replace(path, text) : -ENOMEM;
    daemon->metrics_failures += r < 0;
    journal_error(&daemon->told.metrics_error, r, "write", path,
                  "make the folder, free space in it or let tierd write there; it keeps trying");
    daemon->metrics_due_us =
        daemon->now_us +
        min_u64(max_u64((host_thread_cpu_us() - cpu) * METRICS_CPU_PART, METRICS_INTERVAL_US),
                6 * METRICS_INTERVAL_US);
}
