#include "control/describe.h"

#include <string.h>

#include "arch.h"
#include "control/crew.h"
#include "control/scans.h"
#include "control/setbacks.h"
#include "control/thrashing.h"
#include "heat/history.h"
#include "policy/demand.h"

#define UNSEEN_PART 16 /* of the hot bytes, past which their figure would mislead; a judgement */

static enum obstacle obstacle_of(const struct host *host, const struct tenant *tenant)
{
    enum obstacle setback = setbacks_obstacle(tenant, host->now_us);

    if (!tenant->usage.has_memcg)
        return OBSTACLE_NO_MEMORY_CONTROLLER;
    if (crew_blames(tenant, host->now_us))
        return OBSTACLE_WORKER_BLOCKED;
    if (host->topology.slow && !features_have(&host->features, FEATURE_PLACEMENT))
        return OBSTACLE_PLACEMENT_OFF;
    if (tenant->move.plan.obstacle == OBSTACLE_SLOW_FULL)
        return OBSTACLE_SLOW_FULL;
    if (setback != OBSTACLE_NONE)
        return setback;
    return thrashing_is_held(&tenant->thrashing) ? OBSTACLE_THRASHING : tenant->move.plan.obstacle;
}

static void describe_activity(const struct host *host, const struct tenant *tenant,
                              struct tenant_status *status)
{
    const struct offloading *offload = &tenant->offload;

    if (features_have(&host->features, FEATURE_PLACEMENT)) {
        status->activity = tenant->move.plan.activity;
        status->planned_bytes = tenant->move.plan.planned_bytes;
    }
    if (tenant->early.bytes) {
        status->activity = ACTIVITY_EVICT_EARLY;
        status->planned_bytes = tenant->early.bytes;
    } else if (status->activity != ACTIVITY_SETTLED) {
        return;
    } else if (offload->step_bytes && !offload->found_nothing &&
               offload->state != OFFLOAD_STATE_PRESSURE) {
        status->activity = ACTIVITY_OFFLOAD;
        status->planned_bytes = offload->step_bytes;
    } else if (!heat_is_known(&tenant->scan.profile) && scans_cover(host, tenant)) {
        status->activity = ACTIVITY_MEASURING;
    }
}

static void describe_heat(const struct host *host, const struct tenant *tenant,
                          struct tenant_status *status)
{
    const struct heat_profile *profile = &tenant->scan.profile;
    uint64_t local = 0, slow = 0;

    FOR_EACH_NODE (node, host->topology.fast) {
        local += demand_bytes(profile, node, TIER_LOCAL) + heat_on(profile, node)->fixed_hot_bytes;
        slow += demand_bytes(profile, node, TIER_SLOW);
    }
    status->unseen_bytes = min_u64(tenant->scan.unseen_bytes, tenant_footprint(tenant));
    status->heat_known =
        heat_is_known(profile) && status->unseen_bytes <= (local + slow) / UNSEEN_PART;
    status->hot_local_bytes = min_u64(local, tenant->usage.local);
    status->hot_slow_bytes = min_u64(slow, tenant->usage.slow);
    status->working_set_bytes = tenant->scan.working_set_bytes;
    memcpy(status->unmovable_bytes, tenant->scan.unmovable_bytes, sizeof(status->unmovable_bytes));
    status->unmovable_bytes[UNMOVABLE_KERNEL] = tenant_stat(tenant, MEMCG_KERNEL);
}

struct tenant_status describe_tenant(const struct host *host, const struct tenant *tenant,
                                     double zram_cost)
{
    const struct counters *counters = &tenant->counters;
    const struct tenant_plan *plan = &tenant->move.plan;
    uint64_t swap = sub_sat(tenant->usage.memory.swap, tenant->usage.nested_swap);
    /* zram does not say whose pages it holds, so each tenant gets the host's ratio. */
    uint64_t copies = tenant_stat(tenant, MEMCG_ZSWAP) + scale_u64(swap, zram_cost);
    struct tenant_status status = {
        .local_bytes = tenant->usage.local,
        .slow_bytes = tenant->usage.slow,
        .offloaded_bytes = tenant_offloaded_bytes(tenant),
        .saved_bytes = sub_sat(tenant_offloaded_bytes(tenant), copies),
        .lower_protection_bytes = plan->protection,
        .upper_bound_bytes = plan->bound,
        .share_bytes = plan->share,
        .demote_threshold_bytes = plan->ceiling,
        .evict_threshold_bytes =
            tenant->limits.count ? tenant->limits.list->threshold_bytes : UNLIMITED,
        .followed_bytes = tenant->move.followed_bytes,
        .failed_move_bytes = tenant->move.failed_bytes,
        .evicted_bytes = tenant->evicted.bytes,
        .thrash_events = counters->thrashed / PAGE_BYTES,
        .refaults = tenant->gauges.refaulted_bytes / PAGE_BYTES,
        .reclaim_stalls = counters->stalls,
        .reclaim_stall_us = counters->stall_us,
        .strict_delay_us = counters->strict_delay_us,
        .promote_rate = tenant->trend.promote_rate,
        .demote_rate = tenant->trend.demote_rate,
        .promote_limit = tenant->thrashing.state.limit,
        .thrash_threshold = thrash_threshold(tenant->usage.local, host->settings.move_rate),
        .pressure = tenant->gauges.pressure,
        .urgency = tenant->trend.urgency,
        .obstacle = obstacle_of(host, tenant),
        .offload_state = tenant->offload.state,
    };

    memcpy(status.promoted_bytes, counters->promoted, sizeof(status.promoted_bytes));
    memcpy(status.demoted_bytes, counters->demoted, sizeof(status.demoted_bytes));
    describe_heat(host, tenant, &status);
    describe_activity(host, tenant, &status);
    return status;
}

void describe_nodes(const struct host *host, const struct node_plan plans[MAX_NODES],
                    const struct threshold headroom[MAX_NODES], struct status *status)
{
    FOR_EACH_NODE (node, host->topology.fast | host->topology.slow) {
        const struct node_memory *memory = &host->nodes[node];
        struct node_status *out = &status->nodes[status->node_count++];

        *out = (struct node_status){
            .id = node,
            .slow = host->topology.slow & node_bit(node),
            .total_bytes = memory->total_bytes,
            .free_bytes = memory->free_bytes,
            .capacity_bytes = sub_sat(memory->total_bytes, memory->reserved_bytes),
        };
        if (!out->slow) {
            out->contended = plans[node].contended;
            out->capacity_bytes = plans[node].capacity;
            out->headroom_bytes = plans[node].headroom + headroom[node].margin;
        }
        status->heat_bytes += history_size(memory->total_bytes);
    }
}
