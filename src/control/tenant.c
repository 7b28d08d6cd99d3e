#include "control/tenant.h"

#include <stdlib.h>

#include "heat/profile.h"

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

void tenant_free(struct tenant *tenant)
{
    profile_release(&tenant->scan.profile);
    free(tenant);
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

uint64_t tenant_unseen_cache(const struct tenant *tenant, unsigned node)
{
    uint64_t all = tenant->usage.file;
    uint64_t unmapped = sub_sat(all, tenant_stat(tenant, MEMCG_FILE_MAPPED));

    return sub_sat(mul_div(tenant->usage.node_file[node], unmapped, all),
                   tenant->scan.cache.local_bytes[node]);
}

uint64_t tenant_idle_bytes(const struct tenant *tenant, unsigned node, enum tier tier)
{
    const struct scan_state *scan = &tenant->scan;

    return sub_sat(heat_bytes_from(&scan->profile, node, tier, HEAT_UNUSED),
                   heat_bytes_from(&scan->profile, node, tier, HEAT_IDLE + 1) +
                       (tier == TIER_LOCAL ? scan->cache_in_profile[node] : 0));
}
