#include "control/backstop.h"

#include "control/limits.h"

#define LATELY_US (2 * SEC) /* two calm ticks */
#define TIGHT_HEADROOMS 4   /* a judgement: the host's tripwire gives a tick's warning from there */

static bool is_growing(const struct tenant *tenant)
{
    return tenant->trend.growth_rate >= MIB ||
           tenant->counters.charged >= tenant->trend.cycle_start.charged + MIB;
}

void backstop_update(struct backstop *backstop, const struct host *host,
                     const struct tenants *tenants, const struct node_plan nodes[MAX_NODES])
{
    uint64_t least_room = UNLIMITED; /* on a node that is tight */
    bool lacks_cache = false;

    FOR_EACH_NODE (node, host_tiered_nodes(host)) {
        uint64_t room = host_free_bytes(host, node_bit(node));

        if (host->nodes[node].cache_bytes >= nodes[node].headroom)
            continue;
        lacks_cache = true;
        if (room < TIGHT_HEADROOMS * nodes[node].headroom)
            least_room = min_u64(least_room, room);
    }
    backstop->would_help = lacks_cache && host_has_slow_room(host);
    backstop->would_harm = backstop->is_awaited = false;
    FOR_EACH_TENANT (tenant, tenants) {
        bool confined = tenant_is_confined(tenant, host->topology.slow);

        backstop->would_harm |= limits_are_near(&tenant->limits) || (confined && !lacks_cache);
        backstop->is_awaited |=
            confined && is_growing(tenant) && limits_room(&tenant->limits) > least_room;
    }
}

static bool was_lately(uint64_t then_us, uint64_t now_us)
{
    return then_us && now_us < then_us + LATELY_US;
}

bool backstop_decide(struct backstop *backstop, struct alarms alarms, uint64_t now_us)
{
    if (alarms.shortage)
        backstop->shortage_us = now_us;
    if (alarms.at_limit)
        backstop->stall_us = now_us;
    if (backstop->would_help && (backstop->is_awaited || was_lately(backstop->shortage_us, now_us)))
        return true;
    return !backstop->would_harm && !was_lately(backstop->stall_us, now_us);
}

void backstop_follow(const struct host *host, struct tenant *tenant)
{
    struct displaced *displaced = &tenant->displaced;
    uint64_t counted = tenant->counters.demoted[MOVER_RECLAIM];

    /* That job's search may have gone past these pages. */
    if (tenant_runs(tenant, JOB_MOVE))
        return;
    if (counted > displaced->counted_bytes) {
        displaced->bytes += counted - displaced->counted_bytes;
        displaced->nodes = host->topology.fast;
    }
    displaced->counted_bytes = counted;
}

/* Pages that were there before their mbind are the tenant's own doing, hence the limit. */
void backstop_scanned(const struct host *host, struct displaced *displaced, uint64_t trespass_bytes)
{
    uint64_t bytes =
        min_u64(trespass_bytes, sub_sat(displaced->counted_bytes, displaced->recalled_bytes));

    if (bytes <= displaced->bytes)
        return;
    displaced->bytes = bytes;
    displaced->nodes = host->topology.fast;
}

uint32_t backstop_recall_nodes(const struct host *host, const struct tenant *tenant)
{
    return tenant_is_confined(tenant, host->topology.slow) ? tenant->displaced.nodes : 0;
}

void backstop_recalled(struct displaced *displaced, unsigned node, const struct move_result *result)
{
    displaced->recalled_bytes += result->recalled_bytes;
    displaced->bytes = sub_sat(displaced->bytes, result->recalled_bytes);
    if (result->recall_ran_out)
        displaced->nodes &= ~node_bit(node);
    if (!displaced->bytes || !displaced->nodes)
        displaced->bytes = displaced->nodes = 0;
}
