#include "policy/round.h"

#include "arch.h"
#include "nodes.h"
#include "policy/demand.h"
#include "policy/exchange.h"
#include "policy/overage.h"
#include "units.h"

/* Left free above a slow node's watermarks: a batch for each worker that can be running. */
#define SLOW_RESERVE_BYTES (4 * HUGE_BYTES)
/* A judgement: a share may waver by 1% unheeded. */
#define SHARE_DEADBAND 128
/* Half of the least headroom. On a node with more, that deadband absorbs a program. */
#define DIP_BYTES (4 * MIB)
#define NEAR_BOUND 0.95 /* of it; the paper gives no figure for where to throttle */

/* One node's round. */
struct round {
    const struct snapshot *snapshot;
    struct plan *plan;
    struct move_budget *budget;
    unsigned node;
    uint32_t roomy_nodes;
    uint64_t *slow_room; /* of the nearest slow node that has any */
    uint64_t local_room; /* for promotions */
};

/* One tenant in that round. */
struct party {
    const struct tenant_snapshot *state;
    const struct claim *claim;
    struct tenant_plan *plan;
    uint64_t grain;  /* the least that is worth moving, or that can be moved */
    uint64_t credit; /* for promotions to this node */
    bool free;       /* to take an order for this node */
};

struct move_budget round_budget(const struct snapshot *snapshot)
{
    struct move_budget budget = {.credit = snapshot->move_credit};

    FOR_EACH_NODE (node, snapshot->slow_nodes) {
        const struct node_snapshot *state = &snapshot->nodes[node];
        int64_t room = state->spare_bytes + (int64_t)(state->cache_bytes / 2);

        budget.slow_room[node] = room > 0 ? sub_sat((uint64_t)room, SLOW_RESERVE_BYTES) : 0;
    }
    return budget;
}

/* Tenants are served from a different one in each round. */
static struct party party_at(const struct round *round, size_t position)
{
    size_t i = (position + round->snapshot->turn) % round->snapshot->tenant_count;
    const struct tenant_snapshot *state = &round->snapshot->tenants[i];
    struct tenant_plan *plan = &round->plan->tenants[i];

    return (struct party){
        .state = state,
        .claim = &round->plan->claims[i],
        .plan = plan,
        .grain = heat_grain_bytes(state->heat),
        .credit = state->closed_nodes & node_bit(round->node) ? 0 : state->promote_credit,
        .free = !state->busy && (!order_bytes(&plan->order) || plan->order.node == round->node),
    };
}

static void explain(struct party party, enum activity activity, uint64_t bytes)
{
    if (party.plan->activity == ACTIVITY_SETTLED)
        party.plan->activity = activity;
    if (party.plan->activity == activity)
        party.plan->planned_bytes += bytes;
}

/* Takes up to `bytes` from the round's credit and from `room`, or nothing if under `least`. */
static uint64_t grant(struct round *round, struct party party, uint64_t bytes, uint64_t least,
                      uint64_t *room)
{
    bytes = min_u64(min_u64(bytes, ORDER_MAX_BYTES), min_u64(round->budget->credit, *room));
    if (!party.free || !bytes || bytes < least)
        return 0;
    round->budget->credit -= bytes;
    *room -= bytes;
    party.plan->order.node = round->node;
    party.plan->order.slow_nodes = round->roomy_nodes;
    return bytes;
}

static uint64_t demote(struct round *round, struct party party, uint64_t bytes, uint64_t slack)
{
    if (!round->roomy_nodes)
        party.plan->obstacle = OBSTACLE_SLOW_FULL;
    bytes = grant(round, party, bytes, min_u64(bytes, party.grain), round->slow_room);
    if (bytes) {
        party.plan->order.demote =
            demand_coldest(party.state->heat, round->node, bytes, ALL_CLASSES);
        party.plan->order.demote.slack = slack;
        party.plan->order.goal_bytes = party.claim->share;
    }
    return bytes;
}

static uint64_t over_bound(struct party party)
{
    uint64_t over = sub_sat(party.claim->usage, max_u64(party.claim->ceiling, party.claim->share));

    return over >= min_u64(SMALL_GRAIN_BYTES, party.claim->ceiling / SHARE_DEADBAND) ? over : 0;
}

static uint64_t over_share(struct party party)
{
    uint64_t over = sub_sat(party.claim->usage, party.claim->share);

    return over >= party.grain && !over_bound(party) ? over : 0;
}

static bool under_protection(struct party party)
{
    return party.claim->usage < party.claim->guaranteed;
}

/* A huge page may take a tenant past its protection, to reach it; never past its bound. */
static uint64_t promote_slack(struct party party)
{
    uint64_t slack = under_protection(party) ? party.grain - 1 : 0;

    return min_u64(slack, sub_sat(party.claim->ceiling, party.claim->share));
}

static uint64_t under_share(struct party party)
{
    const struct claim *claim = party.claim;
    uint64_t gap = sub_sat(claim->share, claim->usage);

    if (gap < SMALL_GRAIN_BYTES || gap + promote_slack(party) < party.grain)
        return 0;
    /* The last of a tenant's hot pages are worth it however few; an even split is not exact. */
    if (under_protection(party) || gap >= claim->hot_slow)
        return gap;
    return gap >= max_u64(claim->share / SHARE_DEADBAND, 2 * party.grain) ? gap : 0;
}

static uint64_t promotion_wish(struct party party)
{
    uint64_t gap = under_share(party);
    uint64_t wish = min_u64(min_u64(gap, party.credit), ORDER_MAX_BYTES);

    return party.free && wish >= min_u64(gap, party.grain) ? wish : 0;
}

static uint64_t follow_wish(struct party party)
{
    uint64_t wish = min_u64(party.claim->follow, ORDER_MAX_BYTES);

    return party.free && wish >= party.grain ? wish : 0;
}

/* Returns what it will free. */
static uint64_t enforce_bounds(struct round *round)
{
    uint64_t freed = 0;

    for (size_t i = 0; i < round->snapshot->tenant_count; i++) {
        struct party party = party_at(round, i);
        uint64_t over = over_bound(party);

        if (!over)
            continue;
        explain(party, ACTIVITY_DEMOTE_BOUND, over);
        freed += demote(round, party, over, HUGE_BYTES - 1);
    }
    return freed;
}

/*
 * Where memory that would not move holds a share up, tries a little of it again. The
 * share stays as it is meanwhile, so a try that fails disturbs no neighbour.
 */
static void retry_stuck(struct round *round, struct party party)
{
    const struct claim *claim = party.claim;
    bool contended = round->plan->nodes[round->node].contended;
    uint64_t excess = contended ? sub_sat(claim->stuck, claim->protection) : claim->stuck_excess;

    if ((party.state->retry_nodes & node_bit(round->node)) && excess >= party.grain &&
        !party.plan->order.demote.bytes && demote(round, party, min_u64(excess, HUGE_BYTES), 0))
        party.plan->order.goal_bytes = claim->stuck - excess;
}

/*
 * Frees `needed` bytes from the tenants that are over their shares, in proportion to d_scan. The
 * headroom is there for a program that comes and goes: to make room for each would only churn.
 */
static void make_room(struct round *round, uint64_t needed, bool is_awaited)
{
    const struct node_snapshot *state = &round->snapshot->nodes[round->node];
    struct node_plan *node = &round->plan->nodes[round->node];
    uint64_t total = 0, left = needed;

    for (size_t i = 0; i < round->snapshot->tenant_count; i++)
        total += over_share(party_at(round, i));
    node->dips = total && !is_awaited && !state->early_headroom && needed < DIP_BYTES;
    if (node->dips && state->dip_may_pass)
        return;

    for (size_t i = 0; i < round->snapshot->tenant_count; i++) {
        struct party party = party_at(round, i);
        const struct claim *claim = party.claim;
        uint64_t d_scan = overage_demotion(claim->usage, claim->usage, claim->share), part;

        if (!over_share(party))
            continue;
        explain(party, ACTIVITY_DEMOTE_SHARE, d_scan);
        part = min_u64(d_scan, max_u64(mul_div(needed, d_scan, total), party.grain));
        if (left)
            left = sub_sat(left, demote(round, party, part, 0));
    }
}

static void promote(struct round *round, struct party party)
{
    const struct heat_profile *heat = party.state->heat;
    uint64_t gap = under_share(party), wish = promotion_wish(party), bytes;
    bool protected = under_protection(party);

    if (!gap)
        return;
    explain(party, protected ? ACTIVITY_PROMOTE_PROTECTION : ACTIVITY_PROMOTE_SHARE, gap);
    bytes = grant(round, party, wish, min_u64(wish, party.grain), &round->local_room);
    if (!bytes)
        return;
    party.plan->order.promote = demand_hottest(
        heat, round->node, bytes, protected ? ALL_CLASSES : demand_classes(heat, round->node));
    party.plan->order.promote.slack = promote_slack(party);
    round->local_room = sub_sat(round->local_room, promote_slack(party));
}

static void recall(struct round *round, struct party party)
{
    uint32_t nodes = party.state->recall_nodes & ~party.state->closed_nodes;
    uint64_t bytes = nodes & node_bit(round->node)
                         ? grant(round, party, party.state->displaced_bytes, 0, &round->local_room)
                         : 0;

    if (bytes)
        party.plan->order.recall = (struct selection){bytes, HUGE_BYTES - 1, ALL_CLASSES,
                                                      .ranking = party.state->heat->ranking};
}

static void follow(struct round *round, struct party party)
{
    uint64_t bytes;

    if (party.claim->follow < party.grain)
        return;
    explain(party, ACTIVITY_FOLLOW, party.claim->follow);
    bytes = grant(round, party, follow_wish(party), party.grain, &round->local_room);
    if (bytes)
        party.plan->order.follow = demand_astray(party.state->heat, round->node, bytes);
}

static void exchange(struct round *round, struct party party)
{
    const struct heat_profile *heat = party.state->heat;
    struct exchange found = exchange_find(heat, round->node);
    struct move_order *order = &party.plan->order;
    /* Hot pages that its share has room for will come up without a trade. */
    uint64_t worth = sub_sat(found.bytes, under_share(party)), bytes;
    uint64_t few = party.claim->hot / SHARE_DEADBAND;

    /* A tenant's very busiest pages are worth it however few. */
    if (worth <= (found.rival_bytes < few ? 0 : min_u64(SMALL_GRAIN_BYTES, few)) ||
        !heat_is_known(heat))
        return;
    explain(party, ACTIVITY_EXCHANGE, worth);
    if (!round->roomy_nodes)
        party.plan->obstacle = OBSTACLE_SLOW_FULL;
    if (round->snapshot->nodes[round->node].spare_bytes <= 0)
        return;
    bytes = min_u64(worth, sub_sat(party.credit, order->promote.bytes));
    bytes = grant(round, party, min_u64(bytes, round->budget->credit / 2),
                  min_u64(worth, party.grain), round->slow_room);
    if (!bytes)
        return;
    round->budget->credit -= bytes;
    /* The order's other moves come first, and take the best pages. */
    order->exchange_cold =
        demand_coldest(heat, round->node, bytes + order->demote.bytes, found.cold);
    order->exchange_hot =
        demand_hottest(heat, round->node, bytes + order->promote.bytes, found.hot);
    order->exchange_cold.bytes = order->exchange_hot.bytes = bytes;
    order->exchange_cold.slack = party.grain - 1;
}

/* Sets the promotion throttle, and says what holds back a tenant that has nothing to do. */
static void conclude(const struct round *round, struct party party)
{
    const struct claim *claim = party.claim;
    bool near_bound = claim->usage >= scale_u64(claim->ceiling, NEAR_BOUND);
    double throttle = overage_throttle(claim->usage, claim->protection);

    if ((near_bound || round->plan->nodes[round->node].contended) &&
        throttle < party.plan->promote_throttle)
        party.plan->promote_throttle = throttle;
    if (party.plan->activity == ACTIVITY_SETTLED && claim->hot_slow >= party.grain &&
        claim->hot > claim->share)
        party.plan->obstacle = near_bound ? OBSTACLE_AT_BOUND : OBSTACLE_AT_SHARE;
}

void round_for_node(const struct snapshot *snapshot, struct plan *plan, unsigned node,
                    struct move_budget *budget)
{
    const struct node_snapshot *state = &snapshot->nodes[node];
    struct round round = {.snapshot = snapshot, .plan = plan, .budget = budget, .node = node};
    uint64_t headroom = plan->nodes[node].headroom, no_room = 0, wishes = 0;
    /* Promotions may borrow half of the headroom, so that they need not wait for demotions. */
    int64_t usable = state->spare_bytes - (int64_t)(headroom / 2);
    int64_t needed = (int64_t)(headroom + state->early_headroom) - state->spare_bytes;
    int nearest;

    FOR_EACH_NODE (slow, snapshot->slow_nodes)
        if (budget->slow_room[slow] >= HUGE_BYTES)
            round.roomy_nodes |= node_bit(slow);
    nearest = nearest_node(snapshot->distance[node], round.roomy_nodes);
    round.slow_room = nearest < 0 ? &no_room : &budget->slow_room[nearest];
    round.local_room = usable > 0 ? (uint64_t)usable : 0;

    needed -= (int64_t)enforce_bounds(&round);
    for (size_t i = 0; i < snapshot->tenant_count; i++) {
        struct party party = party_at(&round, i);

        wishes += promotion_wish(party) + follow_wish(party);
    }
    needed += (int64_t)wishes;
    if (needed >= (int64_t)SMALL_GRAIN_BYTES)
        make_room(&round, (uint64_t)needed, wishes);

    for (size_t i = 0; i < snapshot->tenant_count; i++) {
        struct party party = party_at(&round, i);

        recall(&round, party);
        if (under_protection(party))
            promote(&round, party);
    }
    for (size_t i = 0; i < snapshot->tenant_count; i++) {
        struct party party = party_at(&round, i);

        if (!under_protection(party))
            promote(&round, party);
        follow(&round, party);
        retry_stuck(&round, party);
        exchange(&round, party);
        conclude(&round, party);
    }
}
