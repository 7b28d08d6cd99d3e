#include "control/setbacks.h"

#define FLOOR_TOLERANCE (64 * KIB) /* a batch of pages on a CPU's way to the LRU lists */
#define LASTING_FAILURES 2         /* one failure may be no more than a process that was exiting */
#define RETRY_US (2 * SEC)         /* two calm ticks, by when the next try has been made */

/* What a demotion that was in vain says cannot leave the node. */
static uint64_t floor_after(const struct move_outset *outset, uint64_t floor, uint64_t demoted)
{
    uint64_t most = sub_sat(outset->usage_bytes, demoted + outset->spared_bytes);

    /* Pages that are new, or have just come into use, were left out too. */
    return outset->spares ? min_u64(max_u64(floor, sub_sat(outset->doubtful_bytes, demoted)), most)
                          : most;
}

static void note_demotion(struct setbacks *setbacks, const struct move_order *order,
                          const struct move_outset *outset, const struct result *result)
{
    const struct move_result *moved = &result->move;
    uint64_t *floor = &setbacks->floor_bytes[order->node];
    struct node_setbacks *on = &setbacks->on[order->node];
    uint64_t reach = sub_sat(outset->usage_bytes, outset->spared_bytes), next = 0;
    bool stuck = was_in_vain(moved->last_resort),
         refused = moved->failed_bytes > moved->demoted_bytes;

    if (!stuck && !moved->demoted_bytes)
        return;
    /* Pages that refuse go to the back of the line, and must not speak for those behind them. */
    on->refused_bytes = refused ? on->refused_bytes + moved->failed_bytes : 0;
    /* One refusal of all that there is may be no more than a process that was exiting. */
    if (moved->tried_all && on->refused_bytes > 2 * moved->failed_bytes)
        refused = false;
    if (stuck && refused && !on->demotion.failures && on->refused_bytes < reach)
        return;
    /* What a tenant has gained since may move, while the old floor still stands. */
    if (!stuck && on->demotion.failures && *floor + moved->demoted_bytes <= reach + FLOOR_TOLERANCE)
        return;
    if (stuck)
        next = floor_after(outset, *floor, moved->demoted_bytes);
    /* Where pages in use were left out and would be enough, they are next. */
    stuck &= !outset->spares || next > order->goal_bytes;
    backoff_note(&on->demotion, stuck, result->now_us);
    on->stuck_by = moved->cpuset_forbids ? OBSTACLE_CPUSET : OBSTACLE_UNMOVABLE;
    *floor = stuck ? next : 0;
}

void setbacks_note(struct setbacks *setbacks, const struct move_request *request,
                   const struct move_outset *outset, const struct result *result)
{
    const struct move_result *moved = &result->move;
    const struct move_order *order = &request->order;
    struct node_setbacks *on = &setbacks->on[order->node];

    setbacks->nodes |= node_bit(order->node);
    if (request->unseen_bytes && moved->unseen.asked_bytes)
        backoff_note(&on->unseen, was_in_vain(moved->unseen) || was_in_vain(moved->last_resort),
                     result->now_us);
    if (order->promote.bytes || order->recall.bytes || order->follow.bytes ||
        order->exchange_hot.bytes)
        backoff_note(&on->promotion,
                     (moved->full_nodes & node_bit(order->node)) ||
                         moved->failed_bytes > moved->promoted_bytes + moved->followed_bytes,
                     result->now_us);
    if (order->demote.bytes)
        note_demotion(setbacks, order, outset, result);
}

/* Where a scan has found the cause, one failure is enough. */
static bool is_lasting(const struct tenant *tenant, unsigned node)
{
    const uint64_t fixed = heat_on(&tenant->scan.profile, node)->fixed_bytes;

    return tenant->setbacks.on[node].demotion.failures >=
           (fixed > tenant->setbacks.floor_bytes[node] / 2 ? 1 : LASTING_FAILURES);
}

void setbacks_view(const struct tenant *tenant, uint64_t now_us, struct tenant_snapshot *view)
{
    view->stuck_bytes = tenant->setbacks.floor_bytes;
    FOR_EACH_NODE (node, tenant->setbacks.nodes) {
        const struct node_setbacks *on = &tenant->setbacks.on[node];

        if (on->demotion.failures && !backoff_holds(&on->demotion, now_us))
            view->retry_nodes |= node_bit(node);
        if (backoff_holds(&on->promotion, now_us))
            view->closed_nodes |= node_bit(node);
        if (is_lasting(tenant, node) &&
            heat_on(&tenant->scan.profile, node)->fixed_bytes + tenant_unseen_on(tenant, node) >
                view->stuck_bytes[node] / 2)
            view->sure_nodes |= node_bit(node);
    }
}

bool setbacks_bar_demotion(const struct setbacks *setbacks)
{
    FOR_EACH_NODE (node, setbacks->nodes)
        if (setbacks->on[node].demotion.failures)
            return true;
    return false;
}

enum obstacle setbacks_obstacle(const struct tenant *tenant, uint64_t now_us)
{
    FOR_EACH_NODE (node, tenant->setbacks.nodes) {
        const struct node_setbacks *on = &tenant->setbacks.on[node];

        /* What was stuck may have been freed since. */
        if (is_lasting(tenant, node) && now_us < on->demotion.until_us + RETRY_US &&
            tenant->usage.node[node] > tenant->setbacks.floor_bytes[node] / 2)
            return on->stuck_by;
    }
    return OBSTACLE_NONE;
}
