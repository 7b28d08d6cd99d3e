#include "control/tenant.h"

#include <stdlib.h>

struct tenant *tenant_new(const struct tenant_reading *reading, uint64_t now_us)
{
    struct tenant *tenant = calloc(1, sizeof(*tenant));

    if (!tenant)
        return NULL;
    tenant->slot = reading->slot;
    tenant->id = reading->id;
    tenant->born_us = now_us;
    tenant->trend.urgency = URGENCY_CLASSES;
    tenant->trend.limit_bytes = tenant->move.plan.bound = tenant->move.plan.ceiling = UNLIMITED;
    tenant->move.plan.promote_throttle = 1;
    tenant->thrashing.state = THRASH_NONE;
    return tenant;
}

uint64_t tenant_offloaded_bytes(const struct tenant *tenant)
{
    uint64_t elsewhere = tenant->usage.nested_swap + tenant_stat(tenant, MEMCG_SWAP_CACHED);

    return sub_sat(tenant->usage.memory.swap, elsewhere) + tenant->evicted.dropped_bytes;
}

struct totals tenant_totals(const struct tenant *tenant, uint64_t now_us)
{
    const struct counters *counters = &tenant->counters;
    struct totals totals = {
        .time_us = now_us,
        .thrashed = counters->thrashed,
        .charged = counters->charged,
        .evicted = tenant->evicted.bytes,
        .stalls = counters->stalls,
        .stall_us = counters->stall_us,
        .footprint = tenant_footprint(tenant),
    };

    for (unsigned mover = 0; mover < MOVER_COUNT; mover++) {
        totals.promoted += counters->promoted[mover];
        totals.demoted += counters->demoted[mover];
    }
    return totals;
}

uint64_t tenant_unmapped_cache(const struct tenant *tenant, unsigned node)
{
    uint64_t all = tenant->usage.file;

    return mul_div(tenant->usage.node_file[node],
                   sub_sat(all, tenant_stat(tenant, MEMCG_FILE_MAPPED)), all);
}

uint64_t tenant_mapped_bytes(const struct tenant *tenant, unsigned node, enum tier tier,
                             unsigned from)
{
    uint64_t bytes = heat_bytes_from(tenant->scan.profile.bytes[node][tier], from);
    bool has_cache = tier == TIER_LOCAL && from <= HEAT_IDLE;

    return sub_sat(bytes, has_cache ? tenant->scan.cache_in_profile[node] : 0);
}

uint64_t tenant_idle_bytes(const struct tenant *tenant, unsigned node, enum tier tier)
{
    return sub_sat(tenant_mapped_bytes(tenant, node, tier, HEAT_UNUSED),
                   tenant_mapped_bytes(tenant, node, tier, HEAT_IDLE + 1));
}
