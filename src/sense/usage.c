#include "sense/usage.h"

#include <sys/sysinfo.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/memcg.h"

/* PAGE_COUNTER_MAX: what a page counter holds for "max". */
#define NO_LIMIT_PAGES (INT64_MAX / PAGE_BYTES)
#define CPU_LAG_BYTES (128 * PAGE_BYTES) /* that memory.numa_stat may keep back: two batches */

static uint64_t limit_bytes(uint64_t pages)
{
    return pages >= NO_LIMIT_PAGES ? UNLIMITED : pages * PAGE_BYTES;
}

static void clear(struct usage *usage)
{
    struct memcg_stat stat = usage->stat;

    *usage = (struct usage){.stat = stat, .max = UNLIMITED, .limit = UNLIMITED};
}

static void add_up(struct usage *usage, const struct topology *topology)
{
    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        usage->file += usage->node_file[node];
        *(topology->slow & node_bit(node) ? &usage->slow : &usage->local) += usage->node[node];
    }
}

static void read_slot(struct usage *usage, const volatile struct slot *slot,
                      const struct topology *topology)
{
    clear(usage);
    usage->has_memcg = slot->has_memcg;
    if (!usage->has_memcg)
        return;
    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        usage->node[node] = slot->node[node].pages * PAGE_BYTES;
        usage->node_file[node] = slot->node[node].file_pages * PAGE_BYTES;
    }
    add_up(usage, topology);
    usage->memory = (struct tenant_memory){
        .current = slot->memcg.current * PAGE_BYTES,
        .min = limit_bytes(slot->memcg.min),
        .swap = slot->memcg.swap * PAGE_BYTES,
        .swap_max = limit_bytes(slot->memcg.swap_max),
    };
    usage->max = limit_bytes(slot->memcg.max);
    usage->limit = min_u64(usage->max, limit_bytes(slot->memcg.high));
}

int usage_from_probes(struct readings *readings, struct probes *probes)
{
    int r = probes_sum_usage(probes);

    for (size_t i = 0; r == 0 && i < readings->tenant_count; i++)
        read_slot(&readings->tenants[i]->usage, probes_slot(probes, readings->tenants[i]->slot),
                  &readings->layout.topology);
    return r;
}

static void read_folder(struct usage *usage, int dir_fd)
{
    clear(usage);
    usage->has_memcg = dir_fd >= 0 && memcg_read_nodes(dir_fd, usage->node, usage->node_file) == 0;
    if (!usage->has_memcg)
        return;
    usage->memory.swap_max = UNLIMITED;
    file_read_u64(dir_fd, "memory.current", &usage->memory.current);
    file_read_u64(dir_fd, "memory.min", &usage->memory.min);
    file_read_u64(dir_fd, "memory.swap.current", &usage->memory.swap);
    file_read_u64(dir_fd, "memory.swap.max", &usage->memory.swap_max);
    file_read_u64(dir_fd, "memory.max", &usage->max);
    file_read_u64(dir_fd, "memory.high", &usage->limit);
    usage->limit = min_u64(usage->limit, usage->max);
}

void usage_from_files(struct readings *readings, int cgroup_root_fd)
{
    /* A parent comes before its nested tenants, whose pages its files count too. */
    for (size_t i = 0; i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];
        AUTO_CLOSE int fd = cgroup_open(cgroup_root_fd, tenant->path, tenant->id);

        read_folder(&tenant->usage, fd);
        for (unsigned node = 0; tenant->parent && node < MAX_NODES; node++) {
            struct usage *above = &tenant->parent->usage;

            above->node[node] = sub_sat(above->node[node], tenant->usage.node[node]);
            above->node_file[node] = sub_sat(above->node_file[node], tenant->usage.node_file[node]);
        }
    }
    for (size_t i = 0; i < readings->tenant_count; i++)
        add_up(&readings->tenants[i]->usage, &readings->layout.topology);
}

static bool is_within(const struct tenant_reading *tenant, const struct tenant_reading *top)
{
    while (tenant && tenant != top)
        tenant = tenant->parent;
    return tenant != NULL;
}

void usage_audit(struct readings *readings, const struct tenant_reading *tenant,
                 struct probes *probes, int cgroup_root_fd)
{
    AUTO_CLOSE int fd = tenant ? cgroup_open(cgroup_root_fd, tenant->path, tenant->id) : -1;
    struct audit_reading *audit = &readings->audit;
    uint64_t files[MAX_NODES];

    audit->asked = tenant != NULL;
    if (!tenant)
        return;
    *audit = (struct audit_reading){
        .asked = true, .slot = tenant->slot, .lag_bytes = (unsigned)get_nprocs() * CPU_LAG_BYTES};
    audit->answered = fd >= 0 && memcg_read_nodes(fd, audit->before, files) == 0 &&
                      probes_sum_usage(probes) == 0 &&
                      memcg_read_nodes(fd, audit->after, files) == 0;
    for (size_t i = 0; i < readings->tenant_count; i++) {
        const volatile struct slot *slot = probes_slot(probes, readings->tenants[i]->slot);

        for (unsigned node = 0; is_within(readings->tenants[i], tenant) && node < MAX_NODES; node++)
            audit->counted[node] += slot->node[node].pages * PAGE_BYTES;
    }
}
