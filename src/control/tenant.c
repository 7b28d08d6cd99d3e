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
    tenant->move.plan.bound = tenant->move.plan.ceiling = UNLIMITED;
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

uint64_t tenant_unseen_bytes(const struct tenant *tenant, bool tmpfs)
{
    /* memory.stat is seconds old, and so is used as little as can be. */
    uint64_t unmapped = tmpfs ? tenant_stat(tenant, MEMCG_TMPFS_UNMAPPED)
                              : sub_sat(tenant->usage.file, tenant_stat(tenant, MEMCG_FILE_MAPPED));

    return sub_sat(unmapped, tenant->scan.cache.bytes[tmpfs]);
}

uint64_t tenant_unseen_on(const struct tenant *tenant, unsigned node)
{
    const struct scan_state *scan = &tenant->scan;
    uint64_t seen = sub_sat(heat_bytes_from(&scan->profile, node, TIER_LOCAL, HEAT_UNUSED),
                            scan->cache_in_profile[node]) +
                    heat_on(&scan->profile, node)->fixed_bytes;

    return min_u64(sub_sat(tenant->usage.node[node], seen),
                   min_u64(tenant_unseen_bytes(tenant, false), tenant->usage.node_file[node]) +
                       tenant_unseen_bytes(tenant, true));
}

uint64_t tenant_idle_bytes(const struct tenant *tenant, unsigned node, enum tier tier)
{
    const struct scan_state *scan = &tenant->scan;

    return sub_sat(heat_bytes_from(&scan->profile, node, tier, HEAT_UNUSED),
                   heat_bytes_from(&scan->profile, node, tier, HEAT_IDLE + 1) +
                       (tier == TIER_LOCAL ? scan->cache_in_profile[node] : 0));
}
