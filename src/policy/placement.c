#include "policy/placement.h"

#include "nodes.h"
#include "policy/amount.h"
#include "policy/demand.h"
#include "policy/round.h"
#include "policy/share.h"
#include "units.h"

/* Exchange passes pages through the headroom, which must hold a few huge ones. */
#define MIN_HEADROOM_BYTES (8 * MIB)
#define BOUND_DOUBT_PART 32 /* by which the estimate of what is stuck may be out; a judgement */

static uint64_t usage_on(const struct tenant_snapshot *tenant, uint32_t nodes)
{
    uint64_t bytes = 0;

    FOR_EACH_NODE (node, nodes)
        bytes += tenant->node_bytes[node];
    return bytes;
}

/* Sets each local node's capacity: what tenants hold there, and what more they could. */
static uint64_t measure_nodes(const struct snapshot *snapshot, struct plan *plan)
{
    uint64_t all = 0;

    FOR_EACH_NODE (node, snapshot->fast_nodes) {
        const struct node_snapshot *state = &snapshot->nodes[node];
        uint64_t wanted = amount_bytes(snapshot->settings->headroom, state->total_bytes, 0);
        uint64_t headroom = max_u64(min_u64(wanted, state->total_bytes / 2), MIN_HEADROOM_BYTES);
        int64_t capacity = state->spare_bytes - (int64_t)headroom;

        for (size_t i = 0; i < snapshot->tenant_count; i++)
            capacity += (int64_t)snapshot->tenants[i].node_bytes[node];
        plan->nodes[node] = (struct node_plan){
            .capacity = capacity > 0 ? (uint64_t)capacity : 0,
            .headroom = headroom,
        };
        all += plan->nodes[node].capacity;
    }
    return all;
}

static double local_part(const struct snapshot *snapshot)
{
    uint64_t local = 0, all = 0;

    FOR_EACH_NODE (node, snapshot->fast_nodes | snapshot->slow_nodes) {
        all += snapshot->nodes[node].total_bytes;
        if (snapshot->fast_nodes & node_bit(node))
            local += snapshot->nodes[node].total_bytes;
    }
    return all ? (double)local / (double)all : 1;
}

/* Turns each policy into bytes, and scales the protections alike if they do not all fit. */
static void resolve_limits(const struct snapshot *snapshot, struct plan *plan, uint64_t capacity)
{
    double part = local_part(snapshot), promised = 0;

    for (size_t i = 0; i < snapshot->tenant_count; i++) {
        const struct tenant_snapshot *tenant = &snapshot->tenants[i];
        uint64_t base = tenant->memory_max != UNLIMITED
                            ? tenant->memory_max
                            : usage_on(tenant, snapshot->fast_nodes | snapshot->slow_nodes);
        uint64_t bound = amount_bytes(tenant->settings->upper_bound, base, part);
        uint64_t protection = amount_bytes(tenant->settings->lower_protection, base, part);

        plan->tenants[i] = (struct tenant_plan){
            .protection = min_u64(protection, bound),
            .bound = bound,
            .promote_throttle = 1,
        };
        promised += (double)plan->tenants[i].protection;
    }
    plan->protection_scale = promised > (double)capacity ? (double)capacity / promised : 1;

    for (size_t i = 0; i < snapshot->tenant_count; i++) {
        struct tenant_plan *tenant = &plan->tenants[i];

        if (plan->protection_scale < 1)
            tenant->protection = scale_u64(tenant->protection, plan->protection_scale);
        tenant->ceiling = tenant->bound == UNLIMITED
                              ? UNLIMITED
                              : max_u64(sub_sat(tenant->bound, snapshot->tenants[i].early_margin),
                                        tenant->protection);
    }
}

/* The slow pages that a scan has found and that would go to `node`. */
static uint64_t promotable(const struct snapshot *snapshot, const struct tenant_snapshot *tenant,
                           unsigned node)
{
    return min_u64(heat_bytes_from(tenant->heat, node, TIER_SLOW, HEAT_UNUSED),
                   usage_on(tenant, snapshot->slow_nodes));
}

/*
 * A protection or a bound is for all local nodes together. Each node gets the part that the tenant
 * has there, give or take its part of the difference, so no page moves just between sockets.
 */
static uint64_t node_limit(const struct snapshot *snapshot, const struct tenant_snapshot *tenant,
                           unsigned node, uint64_t limit)
{
    uint64_t local, slow = 0;

    if (limit == UNLIMITED || snapshot->fast_nodes == node_bit(node))
        return limit;
    local = usage_on(tenant, snapshot->fast_nodes);
    if (limit <= local)
        return mul_div(limit, tenant->node_bytes[node], local);
    FOR_EACH_NODE (each, snapshot->fast_nodes)
        slow += promotable(snapshot, tenant, each);
    return tenant->node_bytes[node] +
           mul_div(limit - local, promotable(snapshot, tenant, node), slow);
}

static struct claim make_claim(const struct snapshot *snapshot,
                               const struct tenant_snapshot *tenant,
                               const struct tenant_plan *limits, unsigned node)
{
    struct claim claim = {
        .usage = tenant->node_bytes[node],
        .protection = node_limit(snapshot, tenant, node, limits->protection),
        .ceiling = node_limit(snapshot, tenant, node, limits->ceiling),
        .weight = tenant->settings->weight,
        .hot = tenant->node_bytes[node], /* until a scan says otherwise */
    };
    uint64_t slow = 0, bound = node_limit(snapshot, tenant, node, limits->bound);

    claim.stuck = min_u64(tenant->stuck_bytes[node], claim.usage);
    if (heat_is_known(tenant->heat)) {
        /* What cannot move takes its room whether it is used or not. */
        uint64_t fixed =
            clamp_u64(heat_on(tenant->heat, node)->fixed_bytes, claim.stuck, claim.usage);

        slow = promotable(snapshot, tenant, node);
        claim.hot_slow = min_u64(demand_bytes(tenant->heat, node, TIER_SLOW), slow);
        claim.hot = min_u64(demand_bytes(tenant->heat, node, TIER_LOCAL) + tenant->unscanned_bytes,
                            claim.usage - fixed);
        claim.hot = fixed + demand_steadied(tenant->heat, node, claim.hot + claim.hot_slow,
                                            claim.usage - fixed);
        if (snapshot->fast_nodes != node_bit(node) && !(tenant->closed_nodes & node_bit(node)))
            claim.astray = min_u64(demand_astray_bytes(tenant->heat, node),
                                   usage_on(tenant, snapshot->fast_nodes) - claim.usage);
    }
    claim.hot = max_u64(claim.hot, min_u64(claim.usage, tenant->assumed_in_use));
    /* A bound that cannot be met is for the pages in use alone. To demote those gains nothing. */
    claim.stuck_excess = sub_sat(claim.stuck, claim.ceiling);
    if (sub_sat(claim.stuck, bound) > bound / BOUND_DOUBT_PART)
        claim.ceiling =
            min_u64(claim.stuck + min_u64(sub_sat(claim.hot, claim.stuck), claim.ceiling),
                    tenant->sure_nodes & node_bit(node) ? UNLIMITED : claim.usage);
    /* Idle pages come up to fill a protection too, unless they are on their way out to swap. */
    if (tenant->settings->offload.profile != OFFLOAD_OFF)
        slow = claim.hot_slow;
    claim.guaranteed = max_u64(min_u64(claim.protection, claim.usage + slow), claim.stuck);
    return claim;
}

static void plan_node(const struct snapshot *snapshot, struct plan *plan, unsigned node,
                      struct move_budget *budget)
{
    struct node_plan *result = &plan->nodes[node];

    for (size_t i = 0; i < snapshot->tenant_count; i++)
        plan->claims[i] = make_claim(snapshot, &snapshot->tenants[i], &plan->tenants[i], node);
    result->contended = share_node(plan->claims, snapshot->tenant_count, result->capacity,
                                   snapshot->nodes[node].early_headroom);
    for (size_t i = 0; i < snapshot->tenant_count; i++)
        plan->tenants[i].share += plan->claims[i].share;
    if (snapshot->slow_nodes)
        round_for_node(snapshot, plan, node, budget);
}

void placement_plan(const struct snapshot *snapshot, struct plan *plan)
{
    struct move_budget budget = round_budget(snapshot);
    uint32_t first = snapshot->fast_nodes;

    resolve_limits(snapshot, plan, measure_nodes(snapshot, plan));

    /* A tenant gets one order a round, so the nodes take turns to go first. */
    for (size_t skip = first ? snapshot->turn % (size_t)__builtin_popcount(first) : 0; skip; skip--)
        first &= first - 1;
    FOR_EACH_NODE (node, first)
        plan_node(snapshot, plan, node, &budget);
    FOR_EACH_NODE (node, snapshot->fast_nodes & ~first)
        plan_node(snapshot, plan, node, &budget);
}
