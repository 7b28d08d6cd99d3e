#include "sense/usage.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/memcg.h"
#include "sense/roster.h"

#define CPU_LAG_BYTES (128 * PAGE_BYTES) /* that memory.numa_stat may keep back: two batches */

static void clear(struct usage *usage)
{
    struct memcg_stat stat = usage->stat;

    *usage = (struct usage){.stat = stat, .max = UNLIMITED};
}

static void add_up(struct usage *usage, const struct topology *topology)
{
    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        usage->file += usage->node_file[node];
        *(topology->slow & node_bit(node) ? &usage->slow : &usage->local) += usage->node[node];
    }
}

static void take_settings(struct usage *usage, struct cgroup_memory own, struct constraints all)
{
    usage->memory = (struct tenant_memory){
        .current = own.current,
        .min = all.floor,
        .swap = own.swap,
        .swap_max = all.swap_is_bound ? own.swap + all.swap_room : UNLIMITED,
    };
    usage->max = own.max;
    usage->low = own.low;
    memcpy(usage->limits, all.limits, sizeof(usage->limits));
    usage->step_bytes = all.step;
    usage->barred_nodes = all.barred_nodes;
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
    usage->woken_sentinels = (unsigned)slot->woken_sentinels;
    take_settings(usage, slot->memcg, slot->constraints);
}

int usage_from_probes(struct readings *readings, struct probes *probes)
{
    int r = probes_sum_usage(probes);

    for (size_t i = 0; r == 0 && i < readings->tenant_count; i++)
        read_slot(&readings->tenants[i]->usage, probes_slot(probes, readings->tenants[i]->slot),
                  &readings->layout.topology);
    return r;
}

struct family {
    const struct readings *readings;
    int cgroup_root_fd;
    struct cgroup_memory own;
    struct constraints all;
};

static void constrain(struct family *family, const char *path, uint64_t id, enum kinship kin)
{
    AUTO_CLOSE int fd = cgroup_open(family->cgroup_root_fd, path, id);
    struct cgroup_memory cgroup = memcg_read_settings(fd, id);

    if (kin == KIN_OWN)
        family->own = cgroup;
    constraints_add(&family->all, &cgroup, kin, family->own.current,
                    family->readings->swap.backend == SWAP_ZSWAP);
}

static bool constrain_from_inside(const char *path, uint64_t id, void *context)
{
    struct family *family = context;

    if (roster_find(family->readings, family->readings->tenant_count, path))
        return false;
    constrain(family, path, id, KIN_INSIDE);
    return true;
}

static void read_family(struct tenant_reading *tenant, const struct readings *readings,
                        int cgroup_root_fd)
{
    struct family family = {readings, .cgroup_root_fd = cgroup_root_fd};
    char path[PATH_MAX];
    struct stat st;

    constrain(&family, tenant->path, tenant->id, KIN_OWN);
    snprintf(path, sizeof(path), "%s", tenant->path);
    for (char *slash; (slash = strrchr(path, '/'));) {
        *slash = '\0';
        if (fstatat(cgroup_root_fd, path, &st, 0) == 0)
            constrain(&family, path, st.st_ino, KIN_ABOVE);
    }
    /* With no placement, nothing depends on the limits of cgroups that are in no tenant. */
    if (tenant->slot != OTHER_SLOT)
        cgroup_walk(cgroup_root_fd, tenant->path, constrain_from_inside, &family);
    take_settings(&tenant->usage, family.own, family.all);
}

void usage_from_files(struct readings *readings, int cgroup_root_fd)
{
    /* A parent comes before its nested tenants, whose pages its files count too. */
    for (size_t i = 0; i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];
        AUTO_CLOSE int fd = cgroup_open(cgroup_root_fd, tenant->path, tenant->id);

        clear(&tenant->usage);
        tenant->usage.has_memcg =
            fd >= 0 && memcg_read_nodes(fd, tenant->usage.node, tenant->usage.node_file) == 0;
        if (tenant->usage.has_memcg)
            read_family(tenant, readings, cgroup_root_fd);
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
