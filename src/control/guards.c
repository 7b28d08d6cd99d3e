#include "control/guards.h"

#include "control/cadence.h"
#include "control/crew.h"
#include "control/limits.h"
#include "control/setbacks.h"
#include "control/thrashing.h"
#include "take.h"

#define LEAST_GROWTH_BYTES MIB /* worth an alarm: four of the kernel's batches of charges */
/* Dozes, and a tick that is late, do not end it. */
#define DELAY_LEASE_US (MOST_CALM_READ_US + SEC)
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

/*
 * A backstop for its protection. The kernel compares memory.low with the usage on all tiers. So
 * where reclaim is about to evict, it would take a neighbour's pages in use before idle slow ones.
 */
static uint64_t low_bytes(const struct host *host, const struct tenant *tenant)
{
    uint64_t low = tenant->move.plan.protection + tenant->usage.slow, step = MIB;

    if (!tenant->move.plan.protection || !tenant->usage.has_memcg || !host->topology.slow ||
        !host->may_move || !host_has_slow_room(host) || limits_above_are_near(&tenant->limits))
        return 0;
    while (step * LOW_STEPS < low)
        step *= 2;
    return (low + step - 1) / step * step;
}

/* The host's wire counts growth less what is freed, on any node. A tenant's counts all of it. */
static struct guard guard_for(const struct host *host, const struct tenant *tenant,
                              uint64_t host_room)
{
    const struct tenant_plan *plan = &tenant->move.plan;
    uint64_t room = min_u64(limits_room(&tenant->limits), host_room);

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

    orders->wake_bytes = host_room(host, nodes);
    FOR_EACH_TENANT (tenant, tenants) {
        const struct guard guard = orders->guards[tenant->slot] =
            guard_for(host, tenant, orders->wake_bytes);

        changed |= TAKE(tenant->low_bytes, guard.low_bytes) != guard.low_bytes;
        /* systemd resets it on daemon-reload. */
        changed |= tenant->usage.low < guard.low_bytes;
        resident_us = max_u64(resident_us, guard.resident_us);
        strict |= tenant->settings.strict_bound && host->may_move;
    }
    orders->hold_tiering = host->topology.slow && host->may_move;
    orders->thrash_stride = thrashing_stride(host, resident_us);
    orders->delay_until_us = strict ? host->now_us + DELAY_LEASE_US : 0;
    return changed;
}
