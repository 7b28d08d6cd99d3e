#include "sense/sense.h"

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/host.h"
#include "kernel/memcg.h"
#include "kernel/topology.h"
#include "sense/usage.h"

int sense_read_layout(const struct host_settings *host, struct layout *layout, const char **ret_why)
{
    struct layout fresh = {.version = layout->version + 1};
    int r = topology_read(host, &fresh.topology, ret_why);

    if (r < 0)
        return r;
    r = host_read_nodes(fresh.nodes);
    if (r < 0)
        *ret_why = "cannot read /proc/zoneinfo; mount /proc in full";
    else
        *layout = fresh;
    return r;
}

void sense_relayout(struct readings *readings)
{
    const char *why;

    sense_read_layout(readings->settings, &readings->layout, &why);
}

static void read_counters(struct counters *counters, const volatile struct slot *slot)
{
    *counters = (struct counters){
        .thrashed = slot->thrash_pages * PAGE_BYTES,
        .charged = slot->charges.pages * PAGE_BYTES,
        .refaulted = slot->refaulted_pages * PAGE_BYTES,
        .stalls = slot->stalls,
        .stall_us = slot->stall_ns / 1000,
        .strict_delay_us = slot->strict_delay_ns / 1000,
    };
    for (unsigned mover = 0; mover < MOVER_COUNT; mover++) {
        counters->promoted[mover] = slot->promoted_pages[mover] * PAGE_BYTES;
        counters->demoted[mover] = slot->demoted_pages[mover] * PAGE_BYTES;
    }
}

int sense_usage(struct readings *readings, struct probes *probes, int cgroup_root_fd,
                bool from_files)
{
    const struct topology *topology = &readings->layout.topology;
    int r = host_read_nodes(readings->nodes);
    bool relayout = false;

    for (unsigned node = 0; r == 0 && node < MAX_NODES; node++)
        relayout |= readings->nodes[node].total_bytes != readings->layout.nodes[node].total_bytes;
    if (relayout)
        sense_relayout(readings);
    probes_set_nodes(probes, topology->fast | topology->slow, topology->slow);
    readings->features = probes_support(probes)->features;
    if (r == 0 && !from_files && features_have(&readings->features, FEATURE_USAGE))
        r = usage_from_probes(readings, probes);
    else if (r == 0)
        usage_from_files(readings, cgroup_root_fd);
    readings->has_usage = r == 0;
    for (size_t i = 0; r == 0 && i < readings->tenant_count; i++)
        read_counters(&readings->tenants[i]->counters,
                      probes_slot(probes, readings->tenants[i]->slot));
    for (size_t i = 0; r == 0 && i < CHARGE_STRIPES; i++)
        readings->by_slot[OTHER_SLOT]->counters.charged +=
            probes_host(probes)->other_charges[i].pages * PAGE_BYTES;
    return r;
}

static void answer(struct tenant_reading *tenant, struct question question, int cgroup_root_fd,
                   struct triggers *triggers)
{
    AUTO_CLOSE int fd = question.stat ? cgroup_open(cgroup_root_fd, tenant->path, tenant->id) : -1;

    triggers_keep(triggers, tenant, question.trigger_us, fd);
    tenant->read_stat = fd >= 0 && memcg_read_stat(fd, &tenant->usage.stat) == 0;
    tenant->read_pressure = fd >= 0 && question.pressure;
    for (enum resource resource = 0; tenant->read_pressure && resource < RESOURCE_COUNT; resource++)
        if (memcg_read_stall(fd, resource, &tenant->stall_us[resource]) < 0)
            tenant->stall_us[resource] = UNLIMITED;
}

static void count_in_parent(const struct usage *usage, struct usage *above)
{
    above->nested_current += usage->memory.current;
    above->nested_swap += usage->memory.swap;
    for (unsigned figure = 0; figure < MEMCG_FIGURES; figure++)
        above->nested_stat.bytes[figure] += usage->stat.bytes[figure];
}

void sense_answer(struct readings *readings, const struct questions *questions,
                  struct probes *probes, int cgroup_root_fd, struct triggers *triggers)
{
    usage_audit(readings, questions->audit, probes, cgroup_root_fd);
    if (questions->swap) {
        readings->swap = host_read_swap();
        readings->swap_read_us = readings->now_us;
        probes_set_zswap(probes, readings->swap.backend == SWAP_ZSWAP);
    }
    for (size_t i = 0; readings->has_usage && i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];

        answer(tenant, questions->tenants[i], cgroup_root_fd, triggers);
        if (tenant->parent)
            count_in_parent(&tenant->usage, &tenant->parent->usage);
    }
    triggers_close_dropped(triggers);
}
