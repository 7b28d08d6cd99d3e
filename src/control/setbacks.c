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
    bool stuck = was_in_vain(moved->last_resort);

    if (request->cache_bytes)
        backoff_note(&setbacks->cache, was_in_vain(moved->cache), result->now_us);
    if (order->promote.bytes || order->exchange_hot.bytes)
        backoff_note(&setbacks->promotion,
                     (moved->full_nodes & node_bit(order->node)) ||
                         moved->failed_bytes > moved->promoted_bytes,
                     result->now_us);
    if (!stuck && (!order->demote.bytes || !moved->demoted_bytes))
        return;
    /* What a tenant has gained since may move, while the old floor still stands. */
    if (!stuck && setbacks->demotion.failures &&
        *floor + moved->demoted_bytes <= usage_bytes + FLOOR_TOLERANCE)
        return;
    backoff_note(&setbacks->demotion, stuck, result->now_us);
    setbacks->stuck_by = moved->cpuset_forbids ? OBSTACLE_CPUSET : OBSTACLE_UNMOVABLE;
    *floor = stuck ? sub_sat(usage_bytes, moved->demoted_bytes) : 0;
}

void setbacks_view(const struct setbacks *setbacks, uint64_t now_us, struct tenant_snapshot *view)
{
    view->stuck_bytes = setbacks->floor_bytes;
    view->retry_stuck = setbacks->demotion.failures && !backoff_holds(&setbacks->demotion, now_us);
    if (backoff_holds(&setbacks->promotion, now_us))
        view->promote_credit = 0;
}

bool setbacks_bar_demotion(const struct setbacks *setbacks)
{
    return setbacks->demotion.failures;
}

enum obstacle setbacks_obstacle(const struct setbacks *setbacks, uint64_t now_us)
{
    return setbacks->demotion.failures >= LASTING_FAILURES &&
                   now_us < setbacks->demotion.until_us + RETRY_US
               ? setbacks->stuck_by
               : OBSTACLE_NONE;
}
