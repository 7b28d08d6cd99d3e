/* Sets what the BPF programs do between two ticks. */
#include "nodes.h"
#include "tierd/daemon.h"

#define LEAST_GROWTH MIB /* that is worth a wake-up */
#define DELAY_LEASE_US (3 * SEC)

/* The value that a charge counter will have after `bytes` more; 0, for never, if UNLIMITED. */
static uint64_t counter_after(uint64_t charged_pages, uint64_t bytes)
{
    return bytes == UNLIMITED ? 0 : charged_pages + bytes / PAGE_BYTES + 1;
}

static uint64_t room_under(uint64_t limit, uint64_t usage)
{
    return limit == UNLIMITED ? UNLIMITED : sub_sat(limit, usage);
}

/* Holding a tenant back helps only while demotion can catch up. */
static bool may_delay(const struct daemon *daemon, const struct tenant *tenant)
{
    return tenant->settings->strict_bound && !daemon->observe && daemon->layout->topology.slow &&
           !tenant->move.demotion.failures && tenant->move.plan.obstacle != OBSTACLE_SLOW_FULL &&
           !schedule_is_blocked(daemon, tenant);
}

static void arm_tenant(const struct daemon *daemon, struct tenant *tenant)
{
    const struct usage *usage = &tenant->usage;
    uint64_t room = room_under(tenant->evict.threshold_bytes, usage->memory.current);

    if (daemon->layout->topology.slow)
        room = min_u64(room, room_under(tenant->move.plan.ceiling, usage->local));
    tenant->counters->wake_at = counter_after(usage->charged_pages, max_u64(room, LEAST_GROWTH));
    tenant->counters->delay_at =
        may_delay(daemon, tenant)
            ? counter_after(usage->charged_pages, room_under(tenant->move.plan.bound, usage->local))
            : 0;
}

/* The host's wire trips when half of the headroom of some local node could be gone. */
static void arm_host(const struct daemon *daemon)
{
    volatile struct host_counters *host = probes_host(daemon->probes);
    uint64_t room = UNLIMITED;

    FOR_EACH_NODE (node, daemon->layout->topology.slow ? daemon->layout->topology.fast : 0) {
        const struct node_memory *memory = &daemon->nodes[node];
        uint64_t half = daemon->planning.plan.nodes[node].headroom / 2;

        room = min_u64(room,
                       max_u64(sub_sat(memory->free_bytes, memory->reserved_bytes + half), half));
    }
    host->wake_at = counter_after(host->charged_pages, room);
}

void tripwires_arm(struct daemon *daemon)
{
    bool strict = false;

    FOR_EACH_TENANT (tenant, daemon) {
        arm_tenant(daemon, tenant);
        strict |= tenant->settings->strict_bound && !daemon->observe;
    }
    arm_host(daemon);
    journal_error(&daemon->told.strict_error,
                  probes_lease_delay(daemon->probes, strict ? daemon->now_us + DELAY_LEASE_US : 0),
                  "attach to", "__mem_cgroup_charge", "strict_bound has no effect on this kernel");
}
