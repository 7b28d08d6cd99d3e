#include "control/moves.h"

#include <stdlib.h>

#include "arch.h"
#include "control/backstop.h"
#include "control/setbacks.h"
#include "control/thrashing.h"
#include "heat/level.h"
#include "heat/profile.h"
#include "heat/sources.h"
#include "policy/exchange.h"
#include "policy/placement.h"
#include "take.h"

/* A judgement: in an emulated guest, it fits the largest order. */
#define SLICE_CPU_US (500 * MSEC)
#define ROUND_PATIENCE_US (2 * SLICE_CPU_US) /* a longer round no longer holds up the next */
#define DIP_US (3 * SEC) /* a judgement: longer than a command or a health check takes */
#define DOUBTFUL_PART 32 /* of its usage, from which that memory is tried first; a judgement */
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
        .displaced_bytes = tenant->displaced.bytes,
        .recall_nodes = backstop_recall_nodes(host, tenant),
        .assumed_in_use = tenant->slot == OTHER_SLOT ? HOST_PROGRAM_BYTES : 0,
        .busy = tenant_runs(tenant, JOB_MOVE) ||
                (job && host->now_us >= job->started_us + ROUND_PATIENCE_US),
    };

    setbacks_view(tenant, host->now_us, &view);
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
                     (struct move_order){order.node, order.slow_nodes, order.goal_bytes,
                                         .demote = order.demote});
        }
        moves->open += tenant->move.in_round;
    }
}

/*
 * Pages in use go last. They wait until the memory that no scan has seen has been looked for, and
 * do not go at all if it then turns out that the goal cannot be reached.
 */
static bool should_spare(const struct move_order *order, uint64_t unseen, uint64_t fixed,
                         uint64_t usage)
{
    return unseen > usage / DOUBTFUL_PART || sources_worth_asking(fixed) > order->goal_bytes;
}

struct move_request moves_prepare(const struct host *host, struct tenant *tenant, bool has_swap)
{
    const struct heat_profile *profile = &tenant->scan.profile;
    unsigned node = tenant->move.order.node;
    const struct node_setbacks *on = &tenant->setbacks.on[node];
    uint64_t usage = tenant->usage.node[node], unseen = tenant_unseen_on(tenant, node);
    uint64_t fixed = heat_on(profile, node)->fixed_bytes;
    struct move_request request = {
        .order = tenant->move.order,
        .unseen_bytes = backoff_holds(&on->unseen, host->now_us) ? 0 : sources_worth_asking(unseen),
        .anon_bytes = sub_sat(usage, tenant->usage.node_file[node]),
        .slow_free_bytes = host_free_bytes(host, host->topology.slow),
        .has_swap = has_swap,
        .is_confined = tenant_is_confined(tenant, host->topology.slow),
        .cpu_us = SLICE_CPU_US,
    };
    struct move_outset *outset = &tenant->move.outset;

    *outset = (struct move_outset){usage, .doubtful_bytes = unseen + fixed};
    /* A second try at what was stuck must not succeed with other pages. */
    outset->spares = request.order.demote.bytes &&
                     (tenant->setbacks.floor_bytes[node] > request.order.goal_bytes ||
                      should_spare(&request.order, request.unseen_bytes, fixed, usage));
    if (!outset->spares)
        return request;
    request.order.demote.classes = classes_between(0, heat_band(HEAT_IDLE));
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        classes_add(&request.order.demote.classes,
                    heat_class(size, heat_band(heat_after_refusal(TIER_SLOW))));
    outset->spared_bytes =
        heat_bytes_from(profile, node, TIER_LOCAL, HEAT_IDLE + 1) -
        heat_bytes_from(profile, node, TIER_LOCAL, heat_after_refusal(TIER_SLOW));
    return request;
}

static void update_profile(struct scan_state *scan, const struct move_order *order,
                           const struct move_result *result)
{
    struct heat_profile *profile = &scan->profile;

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
    if (order->recall.bytes)
        backstop_recalled(&tenant->displaced, order->node, moved);
    setbacks_note(&tenant->setbacks, &job->order.move, &tenant->move.outset, result);
    FOR_EACH_NODE (node,
                   moved->demoted_bytes ? order->slow_nodes : order->slow_nodes & moved->full_nodes)
        backoff_note(&moves->full[node], moved->full_nodes & node_bit(node), result->now_us);
    /* Headroom that a promotion has borrowed does not come back by itself. */
    if (moved->promoted_bytes || moved->followed_bytes)
        moves->dip_us[order->node] = max_u64(sub_sat(result->now_us, DIP_US), 1);
    tenant->move.followed_bytes += moved->followed_bytes;
    /* The profile has followers on the node that they left. A recall misses pages in transit. */
    if (moved->followed_bytes || moved->recall_ran_out)
        pace_hurry(&tenant->scan.pace);
    tenant->move.failed_bytes += moved->failed_bytes;
    credit_spend(&tenant->move.credit, moved->promoted_bytes);

    moves->round_moved |= bytes >= WORTH_ANOTHER_ROUND_BYTES;
    moves->open -= TAKE(tenant->move.in_round, false);
    return moves->open ? tenant->move.plan.activity == ACTIVITY_DEMOTE_BOUND
                       : TAKE(moves->round_moved, false);
}
