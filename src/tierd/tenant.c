#include "tierd/tenant.h"

#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "kernel/host.h"
#include "text/text.h"

struct tenant *tenant_new(const char *path, uint64_t id, unsigned slot, const struct probes *probes)
{
    struct tenant *tenant = calloc(1, sizeof(*tenant));

    if (!tenant)
        return NULL;
    tenant->path = strdup(path);
    tenant->name = text_printable(*path ? path : "(other)");
    if (!tenant->path || !tenant->name) {
        tenant_free(tenant);
        return NULL;
    }
    tenant->job.path = tenant->path;
    tenant->job.id = tenant->id = id;
    tenant->job.slot = tenant->slot = slot;
    tenant->counters = probes_slot(probes, slot);
    tenant->born_us = host_now_us();
    tenant->settings = &config_tenant_defaults;
    tenant->urgency = URGENCY_CLASSES;
    tenant->move.plan = (struct tenant_plan){
        .bound = UNLIMITED,
        .ceiling = UNLIMITED,
        .promote_throttle = 1,
    };
    tenant->move.thrash = THRASH_NONE;
    tenant->evict.threshold_bytes = UNLIMITED;
    return tenant;
}

void tenant_drop_triggers(struct tenant *tenant)
{
    for (unsigned i = 0; i < RESOURCE_COUNT; i++)
        tenant->evict.triggers[i] = sd_event_source_disable_unref(tenant->evict.triggers[i]);
}

void tenant_free(struct tenant *tenant)
{
    if (!tenant)
        return;
    tenant_drop_triggers(tenant);
    tally_release(&tenant->job.scan.tally);
    free(tenant->job.processes);
    free(tenant->path);
    free(tenant->name);
    free(tenant);
}

struct totals tenant_totals(const struct tenant *tenant, uint64_t now_us)
{
    const volatile struct slot *counters = tenant->counters;
    struct totals totals = {
        .time_us = now_us,
        .thrashed = counters->thrash_pages * PAGE_BYTES,
        .charged = counters->charged_pages * PAGE_BYTES,
        .refaulted = tenant->evict.refaulted_bytes,
        .evicted = tenant->evict.evicted_bytes,
        .stalls = counters->stalls,
        .footprint = tenant_footprint(tenant),
        .swap = tenant->usage.memory.swap,
    };

    for (unsigned mover = 0; mover < MOVER_COUNT; mover++) {
        totals.promoted += counters->promoted_pages[mover] * PAGE_BYTES;
        totals.demoted += counters->demoted_pages[mover] * PAGE_BYTES;
    }
    return totals;
}

uint64_t tenant_anon_bytes(const struct tenant *tenant)
{
    return sub_sat(tenant_footprint(tenant), tenant->usage.file);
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
