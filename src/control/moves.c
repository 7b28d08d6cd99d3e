#include "control/moves.h"

#include <stdlib.h>

#include "arch.h"
#include "control/setbacks.h"
#include "control/thrashing.h"
#include "heat/profile.h"
#include "heat/sources.h"
#include "policy/exchange.h"
#include "policy/placement.h"
#include "take.h"

/* A judgement: in an emulated guest, it fits the largest order. */
#define SLICE_CPU_US (500 * MSEC)
#define ROUND_PATIENCE_US (2 * SLICE_CPU_US) /* a longer round no longer holds up the next */
#define DIP_US (3 * SEC) /* a judgement: longer than a command or a health check takes */
#define WORTH_ANOTHER_ROUND_BYTES MIB /* a judgement: less can wait for the next tick */
/* No scan sees the host's short-lived programs, so by judgement this much of `other` is in use. */
#define HOST_PROGRAM_BYTES (32 * MIB)

void moves_release(struct moves *moves)
{
    free(moves->views);
    free(moves->plan.tenants);
    free(moves->plan.claims);
}

static bool make_room(struct moves *moves, size_t count)
{
    struct plan *plan = &moves->plan;

    if (count <= moves->room)
        return true;
    moves_release(moves);
    moves->views = calloc(2 * count, sizeof(*moves->views));
    plan->tenants = calloc(2 * count, sizeof(*plan->tenants));
    plan->claims = calloc(2 * count, sizeof(*plan->claims));
    moves->room = moves->views && plan->tenants && plan->claims ? 2 * count : 0;
    return moves->room != 0;
}

/* A second's worth may build up, and always enough for a huge page each way. */
static uint64_t refill(struct credit *credit, uint64_t now_us, uint64_t rate)
{
    return credit_refill(credit, now_us, (double)rate, max_u64(rate, 2 * HUGE_BYTES));
}

static struct tenant_snapshot view_tenant(const struct host *host, struct tenant *tenant)
{
    uint64_t rate = scale_u64(host->settings.move_rate, tenant->move.plan.promote_throttle);
    const struct assignment *job = tenant->turn.job;
    struct tenant_snapshot view = {
        .settings = &tenant->settings,
        .heat = &tenant->scan.profile,
        .node_bytes = tenant->usage.node,
        .memory_max = tenant->usage.max,
        .early_margin = tenant->trend.bound.margin,
        .promote_credit = refill(&tenant->move.credit, host->now_us,
                                 min_u64(rate, tenant->thrashing.state.limit)),
        .unscanned_bytes = sub_sat(tenant_anon_bytes(tenant), tenant->scan.scanned_anon_bytes),
        .assumed_in_use = tenant->slot == OTHER_SLOT ? HOST_PROGRAM_BYTES : 0,
        .busy = tenant_runs(tenant, JOB_MOVE) ||
                (job && host->now_us >= job->started_us + ROUND_PATIENCE_US),
    };

    setbacks_view(&tenant->setbacks, host->now_us, &view);
    return view;
}

static void plan(struct moves *moves, const struct host *host, const struct tenants *tenants,
                 const struct threshold headroom[MAX_NODES])
{
    const struct topology *topology = &host->topology;
    struct snapshot snapshot = {
        .settings = &host->settings,
        .fast_nodes = topology->fast,
        .slow_nodes = topology->slow,
        .distance = topology->distance,
        .move_credit = refill(&moves->credit, host->now_us, host->settings.move_rate),
        .turn = moves->rounds,
        .tenants = moves->views,
    };

    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        const struct node_memory *memory = &host->nodes[node];
        bool refuses = backoff_holds(&moves->full[node], host->now_us);

        snapshot.nodes[node] = (struct node_snapshot){
            .total_bytes = memory->total_bytes,
            .spare_bytes = refuses ? 0 : (int64_t)(memory->free_bytes - memory->reserved_bytes),
            .cache_bytes = refuses ? 0 : memory->cache_bytes,
            .dip_may_pass = !moves->dip_us[node] || host->now_us < moves->dip_us[node] + DIP_US,
            .early_headroom = headroom[node].margin,
        };
    }
    FOR_EACH_TENANT (tenant, tenants)
        moves->views[snapshot.tenant_count++] = view_tenant(host, tenant);
    placement_plan(&snapshot, &moves->plan);
    FOR_EACH_NODE (node, topology->fast)
        moves->dip_us[node] =
            moves->plan.nodes[node].dips ? moves->dip_us[node] ?: host->now_us : 0;
}

static void hand_out(struct queue *queue, struct tenant *tenant, struct move_order order)
{
    if (order_bytes(&order)) {
        tenant->move.order = order;
        tenant->move.in_round = true;
        queue_want(queue, tenant, JOB_MOVE);
    } else if (queue_has(tenant, JOB_MOVE)) {
        queue_withdraw(queue, tenant, 1U << JOB_MOVE);
    }
}

/* Reclaim that was meant to demote would swap, once the kernel's demotion is off again. */
static void stand_down(struct queue *queue, struct tenant *tenant)
{
    tenant->move.in_round = false;
    hand_out(queue, tenant, (struct move_order){});
    if (tenant_runs(tenant, JOB_MOVE))
        tenant->turn.job->cancelled = true;
}

/*
 * Orders go out in rounds, each planned when the last has ended, since pages in flight are on no
 * list and would skew the figures. Only an upper bound cannot wait for that.
 */
void moves_decide(struct moves *moves, const struct host *host, const struct tenants *tenants,
                  const struct threshold headroom[MAX_NODES], struct queue *queue)
{
    bool new_round = host->now_us >= moves->round_us + ROUND_PATIENCE_US;
    const struct tenant_plan *planned;
    unsigned open = 0;

    if (!make_room(moves, tenants->count))
        return;
    plan(moves, host, tenants, headroom);
    FOR_EACH_TENANT (tenant, tenants)
        open += tenant->move.in_round;
    new_round |= !open;
    if (new_round) {
        moves->round_us = host->now_us;
        moves->rounds++;
    }

    moves->open = 0;
    planned = moves->plan.tenants;
    FOR_EACH_TENANT (tenant, tenants) {
        struct move_order order = (tenant->move.plan = *planned++).order;

        if (!host->may_move) {
            stand_down(queue, tenant);
        } else if (new_round) {
            tenant->move.in_round = false;
            hand_out(queue, tenant, order);
        } else if (tenant->move.plan.activity == ACTIVITY_DEMOTE_BOUND &&
                   !queue_has(tenant, JOB_MOVE)) {
            hand_out(queue, tenant,
                     (struct move_order){order.node, order.slow_nodes, .demote = order.demote});
        }
        moves->open += tenant->move.in_round;
    }
}

struct move_request moves_prepare(struct tenant *tenant, bool has_swap, uint64_t now_us)
{
    const struct move_order *order = &tenant->move.order;
    unsigned node = order->node;
    uint64_t cache = backoff_holds(&tenant->setbacks.on[node].cache, now_us)
                         ? 0
                         : sources_worth_asking(tenant_unseen_cache(tenant, node));
    uint64_t idle = tenant_idle_bytes(tenant, node, TIER_LOCAL);

    tenant->move.usage_at_order = tenant->usage.node[node];
    return (struct move_request){
        .order = *order,
        .cache_bytes = cache,
        /* The kernel takes the oldest cache, which may be what is being read. */
        .cache_first_bytes = tenant->scan.cache.used_bytes
                                 ? min_u64(sub_sat(order->demote.bytes, idle), cache)
                                 : sources_cache_part(order->demote.bytes, cache, idle),
        .anon_bytes = sub_sat(tenant->usage.node[node], tenant->usage.node_file[node]),
        .has_swap = has_swap,
        .cpu_us = SLICE_CPU_US,
    };
}

static void update_profile(struct scan_state *scan, const struct move_order *order,
                           const struct move_result *result)
{
    struct heat_profile *profile = &scan->profile;
    uint64_t *cache = &scan->cache.local_bytes[order->node];

    *cache =
        sub_sat(*cache + result->seen_cache_bytes[TIER_LOCAL], result->seen_cache_bytes[TIER_SLOW]);
    for (unsigned class = 0; order->follow.bytes && class < HEAT_CLASSES; class ++) {
        profile_follow(profile, order->node, class, result->followed[class]);
        if (result->following_ran_out)
            profile_follow(profile, order->node, class, UNLIMITED);
    }
    for (enum tier to = 0; to < TIER_COUNT; to++)
        for (unsigned class = 0; class < HEAT_CLASSES; class ++)
            profile_move(profile, order->node, to, class, result->moved[to][class]);
    if (result->promotion_ran_out)
        profile_forget_slow(profile, order->node, order->promote.classes);
    if (result->exchange.got_bytes < result->exchange.asked_bytes / 2)
        exchange_suspend(profile);
}

bool moves_conclude(struct moves *moves, const struct assignment *job, const struct result *result)
{
    const struct move_order *order = &job->order.move.order;
    const struct move_result *moved = &result->move;
    uint64_t bytes = moved->promoted_bytes + moved->demoted_bytes + moved->followed_bytes;
    struct tenant *tenant = job->tenant;

    update_profile(&tenant->scan, order, moved);
    thrashing_moved(tenant, moved);
    setbacks_note(&tenant->setbacks, &job->order.move, tenant->move.usage_at_order, result);
    FOR_EACH_NODE (node,
                   moved->demoted_bytes ? order->slow_nodes : order->slow_nodes & moved->full_nodes)
        backoff_note(&moves->full[node], moved->full_nodes & node_bit(node), result->now_us);
    /* Headroom that a promotion has borrowed does not come back by itself. */
    if (moved->promoted_bytes || moved->followed_bytes)
        moves->dip_us[order->node] = max_u64(sub_sat(result->now_us, DIP_US), 1);
    tenant->move.followed_bytes += moved->followed_bytes;
    /* The profile still has them on the node that they left. */
    if (moved->followed_bytes)
        pace_hurry(&tenant->scan.pace);
    tenant->move.failed_bytes += moved->failed_bytes;
    credit_spend(&tenant->move.credit, moved->promoted_bytes);

    moves->round_moved |= bytes >= WORTH_ANOTHER_ROUND_BYTES;
    moves->open -= TAKE(tenant->move.in_round, false);
    return moves->open ? tenant->move.plan.activity == ACTIVITY_DEMOTE_BOUND
                       : TAKE(moves->round_moved, false);
}
