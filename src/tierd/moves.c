/* Gives the policy its snapshot, hands out the orders, and books what came of them. */
#include <string.h>

#include "cleanup.h"
#include "nodes.h"
#include "policy/orders.h"
#include "policy/placement.h"
#include "tierd/daemon.h"

/* A round that takes longer than this no longer holds up the next. */
#define ROUND_PATIENCE_US SEC
#define WORTH_ANOTHER_ROUND MIB
/* No scan sees the host's short-lived programs, so this much of `other` counts as in use. */
#define HOST_PROGRAM_BYTES (32 * MIB)
#define STUCK_TOLERANCE (64 * KIB)

void moves_release(struct daemon *daemon)
{
    free(daemon->planning.views);
    free(daemon->planning.plan.tenants);
    free(daemon->planning.plan.claims);
}

static bool make_room(struct daemon *daemon, size_t count)
{
    struct planning *planning = &daemon->planning;
    struct plan *plan = &planning->plan;

    if (count <= planning->room)
        return true;
    moves_release(daemon);
    planning->views = calloc(2 * count, sizeof(*planning->views));
    plan->tenants = calloc(2 * count, sizeof(*plan->tenants));
    plan->claims = calloc(2 * count, sizeof(*plan->claims));
    planning->room = planning->views && plan->tenants && plan->claims ? 2 * count : 0;
    return planning->room != 0;
}

static bool is_moving(const struct tenant *tenant)
{
    return tenant->running && tenant->job.kind == JOB_MOVE;
}

static struct tenant_snapshot view_tenant(const struct daemon *daemon, struct tenant *tenant)
{
    struct move_state *move = &tenant->move;
    uint64_t rate = scale_u64(daemon->config->host.move_rate, move->plan.promote_throttle);
    uint64_t credit =
        credit_for_moves(&move->credit, daemon->now_us, min_u64(rate, move->thrash.limit));

    return (struct tenant_snapshot){
        .settings = tenant->settings,
        .heat = &tenant->scan.profile,
        .node_bytes = tenant->usage.node,
        .stuck_bytes = move->stuck_bytes,
        .memory_max = tenant->usage.max,
        .early_margin = move->threshold.margin,
        .promote_credit = daemon->now_us < move->promotion.until_us ? 0 : credit,
        .unscanned_bytes = sub_sat(tenant_anon_bytes(tenant), tenant->scan.scanned_anon_bytes),
        .assumed_in_use = tenant->policy ? 0 : HOST_PROGRAM_BYTES,
        .retry_stuck = move->demotion.failures && daemon->now_us >= move->demotion.until_us,
        .busy = is_moving(tenant) ||
                (tenant->running && daemon->now_us >= tenant->job_started_us + ROUND_PATIENCE_US),
    };
}

static struct snapshot take_snapshot(struct daemon *daemon)
{
    const struct topology *topology = &daemon->layout->topology;
    struct planning *planning = &daemon->planning;
    uint64_t credit =
        credit_for_moves(&planning->credit, daemon->now_us, daemon->config->host.move_rate);
    struct snapshot snapshot = {
        .settings = &daemon->config->host,
        .fast_nodes = topology->fast,
        .slow_nodes = topology->slow,
        .distance = topology->distance,
        .move_credit = credit,
        .turn = planning->turn,
        .tenants = planning->views,
    };

    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        const struct node_memory *memory = &daemon->nodes[node];
        bool refuses =
            (topology->slow & node_bit(node)) && daemon->now_us < planning->slow_full.until_us;

        snapshot.nodes[node] = (struct node_snapshot){
            .total_bytes = memory->total_bytes,
            .spare_bytes = refuses ? 0 : (int64_t)(memory->free_bytes - memory->reserved_bytes),
            .cache_bytes = refuses ? 0 : memory->cache_bytes,
            .early_headroom = planning->thresholds[node].margin,
        };
    }
    FOR_EACH_TENANT (tenant, daemon)
        planning->views[snapshot.tenant_count++] = view_tenant(daemon, tenant);
    return snapshot;
}

/*
 * Orders go out in rounds, each planned when the last has ended, since pages in flight are on no
 * list and would skew the figures. Only an upper bound cannot wait for that.
 */
void moves_decide(struct daemon *daemon)
{
    struct schedule *schedule = &daemon->schedule;
    struct planning *planning = &daemon->planning;
    bool new_round =
        !schedule->moves_open || daemon->now_us >= schedule->round_us + ROUND_PATIENCE_US;
    const struct tenant_plan *plan;
    struct snapshot snapshot;

    if (!make_room(daemon, daemon->roster.count))
        return;
    snapshot = take_snapshot(daemon);
    placement_plan(&snapshot, &planning->plan);
    if (new_round) {
        schedule->round_us = daemon->now_us;
        schedule->moves_open = 0;
        planning->turn++;
    }

    plan = planning->plan.tenants;
    FOR_EACH_TENANT (tenant, daemon) {
        struct order order = (tenant->move.plan = *plan++).order;
        bool waiting = tenant->wanted & 1U << JOB_MOVE;

        if (new_round)
            tenant->move.in_round = false;
        else if (tenant->move.plan.activity == ACTIVITY_DEMOTE_BOUND && !waiting)
            order = (struct order){order.node, order.slow_nodes, .demote = order.demote};
        else
            continue;

        if (daemon->observe || !order_bytes(&order)) {
            if (waiting && !is_moving(tenant))
                schedule_cancel(daemon, tenant, JOB_MOVE);
            continue;
        }
        tenant->move.order = order;
        schedule->moves_open += !tenant->move.in_round;
        tenant->move.in_round = true;
        schedule_want(daemon, tenant, JOB_MOVE);
    }
}

void moves_prepare(struct daemon *daemon, struct tenant *tenant)
{
    unsigned node = tenant->move.order.node;
    uint64_t cache = tenant_unmapped_cache(tenant, node);

    tenant->job.move = (struct move_request){
        .order = tenant->move.order,
        .cache_bytes = daemon->now_us < tenant->move.cache.until_us ? 0 : cache,
        .idle_bytes = tenant_idle_bytes(tenant, node, TIER_LOCAL),
        .anon_bytes = sub_sat(tenant->usage.node[node], tenant->usage.node_file[node]),
        .has_swap = daemon->swap.total_bytes != 0,
    };
    tenant->move.usage_at_order = tenant->usage.node[node];
}

static void update_profile(struct tenant *tenant)
{
    const struct move_result *result = &tenant->job.moved;
    const struct order *order = &tenant->job.move.order;
    struct heat_profile *profile = &tenant->scan.profile;

    for (enum tier to = 0; to < TIER_COUNT; to++)
        for (unsigned level = 0; level < HEAT_LEVELS; level++)
            profile_move(profile, order->node, to, level, result->moved[to][level]);
    if (result->promotion_stuck)
        profile_forget_slow(profile, order->node, order->promote.limit);
    if (result->exchange_stuck)
        profile_distrust_slow(profile);
}

static void note_failures(struct daemon *daemon, struct tenant *tenant, uint64_t now_us)
{
    const struct move_result *result = &tenant->job.moved;
    const struct order *order = &tenant->job.move.order;
    struct move_state *move = &tenant->move;

    move->failed_bytes += result->failed_bytes;
    if (result->slow_full || result->demoted_bytes)
        backoff_note(&daemon->planning.slow_full, result->slow_full, now_us);
    if (result->cache_stuck || tenant->job.move.cache_bytes)
        backoff_note(&move->cache, result->cache_stuck, now_us);
    if (order->promote.bytes || order->exchange_hot.bytes)
        backoff_note(&move->promotion,
                     result->local_full || result->failed_bytes > result->promoted_bytes, now_us);
    if (!result->demotion_stuck && (!order->demote.bytes || !result->demoted_bytes))
        return;
    /* What a tenant has gained since may move, while the old floor still stands. */
    if (!result->demotion_stuck &&
        move->stuck_bytes[order->node] + result->demoted_bytes <=
            move->usage_at_order + STUCK_TOLERANCE &&
        move->demotion.failures)
        return;
    backoff_note(&move->demotion, result->demotion_stuck, now_us);
    move->stuck_by = result->cpuset_forbids ? OBSTACLE_CPUSET : OBSTACLE_UNMOVABLE;
    move->stuck_bytes[order->node] =
        result->demotion_stuck ? sub_sat(move->usage_at_order, result->demoted_bytes) : 0;
}

void moves_conclude(struct daemon *daemon, struct tenant *tenant)
{
    const struct job *job = &tenant->job;
    const struct move_result *result = &job->moved;
    uint64_t moved = result->promoted_bytes + result->demoted_bytes;

    update_profile(tenant);
    note_failures(daemon, tenant, host_now_us());
    credit_spend(&daemon->planning.credit, moved);
    credit_spend(&tenant->move.credit, result->promoted_bytes);
    if (!result->promoted_bytes) {
        threshold_measure(&tenant->move.threshold, result->demoted_bytes, job->elapsed_us);
        threshold_measure(&daemon->planning.thresholds[job->move.order.node], result->demoted_bytes,
                          job->elapsed_us);
    }

    daemon->schedule.round_moved |= moved >= WORTH_ANOTHER_ROUND;
    daemon->schedule.moves_open -= TAKE(tenant->move.in_round, false);
    if (!daemon->schedule.moves_open ? TAKE(daemon->schedule.round_moved, false)
                                     : tenant->move.plan.activity == ACTIVITY_DEMOTE_BOUND)
        loop_hasten(daemon);
}
