#include "control/guards.h"

#include "control/crew.h"
#include "control/setbacks.h"
#include "control/thrashing.h"
#include "take.h"

#define LEAST_GROWTH_BYTES MIB   /* worth an alarm: four of the kernel's batches of charges */
#define DELAY_LEASE_US (3 * SEC) /* a doze, and a tick that is late, do not end it */
#define LOW_STEPS 128 /* memory.low moves by about 1%, or a MiB, so it is seldom written */

static uint64_t room_under(uint64_t limit, uint64_t usage)
{
    return limit == UNLIMITED ? UNLIMITED : sub_sat(limit, usage);
}

/* Holding a tenant back helps only while demotion can catch up. */
static bool may_delay(const struct host *host, const struct tenant *tenant)
{
    return tenant->settings.strict_bound && host->may_move && host->topology.slow &&
           !setbacks_bar_demotion(&tenant->setbacks) &&
           tenant->move.plan.obstacle != OBSTACLE_SLOW_FULL && !crew_blames(tenant, host->now_us);
}

/* A backstop for its protection. The kernel compares memory.low with the usage on all tiers. */
static uint64_t low_bytes(const struct host *host, const struct tenant *tenant)
{
    uint64_t low = tenant->move.plan.protection + tenant->usage.slow, step = MIB;

    if (!tenant->move.plan.protection || !tenant->usage.has_memcg || !host->topology.slow ||
        !host->may_move)
        return 0;
    while (step * LOW_STEPS < low)
        step *= 2;
    return (low + step - 1) / step * step;
}

static struct guard guard_for(const struct host *host, const struct tenant *tenant)
{
    const struct tenant_plan *plan = &tenant->move.plan;
    uint64_t room = room_under(tenant->trend.limit_bytes, tenant->usage.memory.current);

    if (host->topology.slow)
        room = min_u64(room, room_under(plan->ceiling, tenant->usage.local));
    return (struct guard){
        .wake_bytes = max_u64(room, LEAST_GROWTH_BYTES),
        .delay_bytes =
            may_delay(host, tenant) ? room_under(plan->bound, tenant->usage.local) : UNLIMITED,
        .low_bytes = low_bytes(host, tenant),
        .resident_us = thrashing_resident_us(&tenant->thrashing),
    };
}

/* The host's wire trips when half of the headroom of some local node could be gone. */
static uint64_t host_room(const struct host *host, const struct node_plan nodes[MAX_NODES])
{
    uint64_t room = UNLIMITED;

    FOR_EACH_NODE (node, host_tiered_nodes(host)) {
        const struct node_memory *memory = &host->nodes[node];
        uint64_t half = nodes[node].headroom / 2;

        room = min_u64(room,
                       max_u64(sub_sat(memory->free_bytes, memory->reserved_bytes + half), half));
    }
    return room;
}

bool guards_order(const struct host *host, const struct tenants *tenants,
                  const struct node_plan nodes[MAX_NODES], struct orders *orders)
{
    bool strict = false, changed = false;
    uint64_t resident_us = 0;

    FOR_EACH_TENANT (tenant, tenants) {
        const struct guard guard = orders->guards[tenant->slot] = guard_for(host, tenant);

        changed |= TAKE(tenant->low_bytes, guard.low_bytes) != guard.low_bytes;
        resident_us = max_u64(resident_us, guard.resident_us);
        strict |= tenant->settings.strict_bound && host->may_move;
    }
    orders->hold_tiering = host->topology.slow && host->may_move;
    orders->thrash_stride = thrashing_stride(host, resident_us);
    orders->wake_bytes = host_room(host, nodes);
    orders->delay_until_us = strict ? host->now_us + DELAY_LEASE_US : 0;
    return changed;
}
