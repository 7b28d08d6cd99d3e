#include "control/setbacks.h"

#define FLOOR_TOLERANCE (64 * KIB) /* a batch of pages on a CPU's way to the LRU lists */
#define LASTING_FAILURES 2         /* one failure may be no more than a process that was exiting */
#define RETRY_US (2 * SEC)         /* two calm ticks, by when the next try has been made */

void setbacks_note(struct setbacks *setbacks, const struct move_request *request,
                   uint64_t usage_bytes, const struct result *result)
{
    const struct move_result *moved = &result->move;
    const struct move_order *order = &request->order;
    uint64_t *floor = &setbacks->floor_bytes[order->node];
    struct node_setbacks *on = &setbacks->on[order->node];
    bool stuck = was_in_vain(moved->last_resort);

    setbacks->nodes |= node_bit(order->node);
    if (request->cache_bytes)
        backoff_note(&on->cache, was_in_vain(moved->cache), result->now_us);
    if (order->promote.bytes || order->follow.bytes || order->exchange_hot.bytes)
        backoff_note(&on->promotion,
                     (moved->full_nodes & node_bit(order->node)) ||
                         moved->failed_bytes > moved->promoted_bytes + moved->followed_bytes,
                     result->now_us);
    if (!stuck && (!order->demote.bytes || !moved->demoted_bytes))
        return;
    /* What a tenant has gained since may move, while the old floor still stands. */
    if (!stuck && on->demotion.failures &&
        *floor + moved->demoted_bytes <= usage_bytes + FLOOR_TOLERANCE)
        return;
    backoff_note(&on->demotion, stuck, result->now_us);
    on->stuck_by = moved->cpuset_forbids ? OBSTACLE_CPUSET : OBSTACLE_UNMOVABLE;
    *floor = stuck ? sub_sat(usage_bytes, moved->demoted_bytes) : 0;
}

void setbacks_view(const struct setbacks *setbacks, uint64_t now_us, struct tenant_snapshot *view)
{
    view->stuck_bytes = setbacks->floor_bytes;
    FOR_EACH_NODE (node, setbacks->nodes) {
        const struct node_setbacks *on = &setbacks->on[node];

        if (on->demotion.failures && !backoff_holds(&on->demotion, now_us))
            view->retry_nodes |= node_bit(node);
        if (backoff_holds(&on->promotion, now_us))
            view->closed_nodes |= node_bit(node);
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
    const uint64_t *unmovable = tenant->scan.unmovable_bytes;
    /* Where a scan has found the cause, one failure is enough. */
    unsigned lasting =
        unmovable[UNMOVABLE_PINNED] || unmovable[UNMOVABLE_MBIND] ? 1 : LASTING_FAILURES;

    FOR_EACH_NODE (node, tenant->setbacks.nodes) {
        const struct node_setbacks *on = &tenant->setbacks.on[node];

        if (on->demotion.failures >= lasting && now_us < on->demotion.until_us + RETRY_US)
            return on->stuck_by;
    }
    return OBSTACLE_NONE;
}
