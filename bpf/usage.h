/*
 * Usage by tenant and node, from the sizes of each memory cgroup's LRU lists. Unlike
 * memory.numa_stat these need no flush, so one run gives current figures for every tenant.
 */
#pragma once

#include "rules.h"

#define STEPS_A_RUN 128 /* two for each cgroup. A judgement: a run cannot be preempted. */

struct sum_position sum_position;

static __always_inline __u64 zone_count(void)
{
    __u64 zones = bpf_core_enum_value(enum zone_type, __MAX_NR_ZONES);

    return zones < MAX_ZONES ? zones : MAX_ZONES;
}

/* Adds one cgroup's pages on one node. Global, so that it is verified once. */
__noinline int add_node_usage(__u64 info_address, __u32 index, __u32 node)
{
    const struct mem_cgroup_per_node *info = (const void *)info_address;
    struct slot *slot = bpf_map_lookup_elem(&slots, &index);
    __s64 sizes[MAX_ZONES * LRU_LISTS] = {};
    __s64 pages = 0, file = 0;
    __u64 zones = zone_count();

    if (!slot || node >= MAX_NODES)
        return 0;

    bpf_core_read(sizes, zones * LRU_LISTS * sizeof(long), &info->lru_zone_size);
    for (int i = 0; i < MAX_ZONES * LRU_LISTS; i += LRU_LISTS) {
        file += sizes[i + LRU_FIRST_FILE] + sizes[i + LRU_FIRST_FILE + 1];
        pages += sizes[i] + sizes[i + 1] + sizes[i + LRU_LISTS - 1];
    }

    /* The multi-gen LRU keeps its pages out of those sizes, in [generation][type][zone]. */
    if (bpf_core_field_exists(info->lruvec.lrugen)) {
        const long *row = __builtin_preserve_access_index((void *)&info->lruvec.lrugen.nr_pages);

        for (int i = 0; i < LRU_GENERATIONS * 2; i++, row += zones) {
            __s64 counts[MAX_ZONES] = {};
            __s64 sum = 0;

            bpf_probe_read_kernel(counts, (__u32)(zones * sizeof(long)), row);
            for (int zone = 0; zone < MAX_ZONES; zone++)
                sum += counts[zone];
            if (i % 2)
                file += sum;
            else
                pages += sum;
        }
    }
    pages += file;
    slot->node[node].pages += pages > 0 ? (__u64)pages : 0;
    slot->node[node].file_pages += file > 0 ? (__u64)file : 0;
    return 0;
}

/* Takes a cgroup's settings into a tenant's constraints. Global, so that it is verified once. */
__noinline int constrain(__u64 memcg_address, __u32 index, __u32 kin)
{
    struct slot *slot = bpf_map_lookup_elem(&slots, &index);
    struct cgroup_memory cgroup = {};

    if (!slot)
        return 0;
    read_memcg(memcg_address, &cgroup);
    if (kin == KIN_OWN) {
        slot->has_memcg = 1;
        slot->memcg = cgroup;
    }
    constraints_add(&slot->constraints, &cgroup, kin, slot->memcg.current, (int)has_zswap);
    return 0;
}

/* A table that has since been freed can only raise a false alarm. */
__noinline int read_sentinels(__u32 index)
{
    struct slot *slot = bpf_map_lookup_elem(&slots, &index);
    __u64 woken = 0;

    if (!slot)
        return 0;
    for (__u32 i = 0; i < MAX_SENTINELS && slot->sentinels[i]; i++) {
        __u64 entry = read_word((const void *)(direct_map + slot->sentinels[i]));

        woken += (entry & PTE_PRESENT) & (entry / PTE_ACCESSED);
    }
    slot->woken_sentinels = woken;
    return 0;
}

/* The root has no settings. */
__noinline int constrain_from_above(__u64 memcg_address, __u32 index)
{
    const struct cgroup_subsys_state *css = (const void *)memcg_address, *above;

    css = BPF_CORE_READ(css, parent);
    for (__u32 i = 0; i < MAX_TENANT_DEPTH && (above = BPF_CORE_READ(css, parent)); i++) {
        constrain((__u64)css, index, KIN_ABOVE);
        css = above;
    }
    return 0;
}

__noinline int add_usage(__u64 memcg_address)
{
    const struct mem_cgroup *memcg = (const void *)memcg_address;
    const void *nodes = (const void *)memcg + bpf_core_field_offset(struct mem_cgroup, nodeinfo);
    const struct cgroup *cgroup = BPF_CORE_READ(memcg, css.cgroup);
    __u32 index = (__u32)slot_index((__u64)cgroup);
    bool is_root = !BPF_CORE_READ(memcg, css.parent);
    /* A dying memcg may linger beside the cgroup's live one. */
    bool is_live = memcg_of(cgroup) == memcg;
    bool is_tenant = is_root || (is_live && own_slot_index(cgroup));

    if (is_tenant) {
        constrain(memcg_address, index, KIN_OWN);
        constrain_from_above(memcg_address, index);
        read_sentinels(index);
    }
    /* Hosts gather tens of thousands of removed cgroups. The root counts only its children. */
    if (!is_root && !READ_WORD(memcg->memory.usage))
        return 0;
    if (is_live && !is_tenant)
        constrain(memcg_address, index, KIN_INSIDE);
    for (__u32 node = 0; node < MAX_NODES; node++)
        if (memory_nodes >> node & 1)
            add_node_usage(read_word(nodes + node * sizeof(void *)), index, node);
    return 0;
}

/* One step of a depth-first walk that needs no stack. It meets removed cgroups that hold pages. */
static long usage_step(__u64 step, struct sum_position *at)
{
    __u64 children = bpf_core_field_offset(struct cgroup_subsys_state, children);
    __u64 sibling = bpf_core_field_offset(struct cgroup_subsys_state, sibling);
    const struct cgroup_subsys_state *css = (const void *)at->css, *list_owner = css;
    const void *next;

    if (at->climbing) {
        list_owner = BPF_CORE_READ(css, parent);
        if (!list_owner) {
            at->css = 0;
            return 1;
        }
        next = BPF_CORE_READ(css, sibling.next);
    } else {
        add_usage((__u64)css);
        next = BPF_CORE_READ(css, children.next);
    }
    at->climbing = next == (const void *)list_owner + children;
    at->css = (__u64)(at->climbing ? list_owner : next - sibling);
    return 0;
}

/* RCU keeps the tree's nodes alive only during a run. */
static __always_inline bool is_still_in_tree(const struct cgroup_subsys_state *css, __u64 serial)
{
    const void *link = (void *)css + bpf_core_field_offset(struct cgroup_subsys_state, sibling);

    return BPF_CORE_READ(css, serial_nr) == serial &&
           BPF_CORE_READ(css, sibling.prev, next) == link;
}

/* Run by the loop, which zeroes the sums first, until it returns other than SUM_PAUSED. */
SEC("raw_tp")
int sum_usage(void *ctx)
{
    struct sum_position at = sum_position;
    const struct cgroup_subsys_state *css;

    if (!at.css)
        at.css = (__u64)root_memcg();
    else if (!is_still_in_tree((const void *)at.css, at.serial))
        return SUM_LOST;
    bpf_loop(STEPS_A_RUN, usage_step, &at, 0);
    css = (const void *)at.css;
    at.serial = BPF_CORE_READ(css, serial_nr);
    sum_position = at;
    return at.css ? SUM_PAUSED : SUM_DONE;
}

static __always_inline int tree_changed(void)
{
    __sync_fetch_and_add(&host.cgroup_changes, 1);
    wake_loop(EVENT_CGROUP);
    return 0;
}

SEC("tp_btf/cgroup_mkdir")
int cgroup_made(void *ctx)
{
    return tree_changed();
}

SEC("tp_btf/cgroup_rmdir")
int cgroup_removed(void *ctx)
{
    return tree_changed();
}
