/*
 * What the settings of cgroups, and memory policies, say about where pages may be. Functions with
 * loops are global, so that each is verified once.
 */
#pragma once

#include "state.h"

#define NO_LIMIT_PAGES (~0ULL >> 1 >> PAGE_BITS) /* what a page counter holds for "max" */
#define MOST_TREE_LEVELS 40                      /* of a red-black tree with a million ranges */

static __always_inline __u64 setting_bytes(__u64 pages)
{
    return pages >= NO_LIMIT_PAGES ? NO_BOUND : pages << PAGE_BITS;
}

static __always_inline const struct cpuset *cpuset_of(const struct cgroup *cgroup)
{
    if (!bpf_core_enum_value_exists(enum cgroup_subsys_id, cpuset_cgrp_id))
        return NULL;
    return controller_state(cgroup, bpf_core_enum_value(enum cgroup_subsys_id, cpuset_cgrp_id));
}

static __always_inline __u32 cpuset_bars(const struct cpuset *cpuset)
{
    return cpuset && bpf_core_type_exists(struct cpuset) ? ~(__u32)READ_WORD(cpuset->effective_mems)
                                                         : 0;
}

/* The nodes that a cgroup may not use. */
__noinline __u32 cgroup_bars(__u64 cgroup_address)
{
    const struct cgroup *cgroup = (const void *)cgroup_address;

    for (__u32 i = 0; i < MAX_TENANT_DEPTH && cgroup; i++) {
        const struct cpuset *cpuset = cpuset_of(cgroup);

        if (cpuset)
            return cpuset_bars(cpuset);
        cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
    }
    return 0;
}

__noinline int read_memcg(__u64 memcg_address, struct cgroup_memory *ret)
{
    const struct mem_cgroup *memcg = (const void *)memcg_address;
    const struct cgroup *cgroup = BPF_CORE_READ(memcg, css.cgroup);

    if (!ret)
        return 0;
    ret->id = BPF_CORE_READ(cgroup, kn, id);
    ret->current = READ_WORD(memcg->memory.usage) << PAGE_BITS;
    ret->swap = READ_WORD(memcg->swap.usage) << PAGE_BITS;
    ret->min = setting_bytes(READ_WORD(memcg->memory.min));
    ret->low = setting_bytes(READ_WORD(memcg->memory.low));
    ret->high = setting_bytes(READ_WORD(memcg->memory.high));
    ret->max = setting_bytes(READ_WORD(memcg->memory.max));
    ret->swap_high = setting_bytes(READ_WORD(memcg->swap.high));
    ret->swap_max = setting_bytes(READ_WORD(memcg->swap.max));
    ret->barred_nodes = cpuset_bars(cpuset_of(cgroup));
    /* From 6.8. */
    ret->zswap_only =
        bpf_core_field_exists(memcg->zswap_writeback) && !BPF_CORE_READ(memcg, zswap_writeback);
    ret->zswap_barred = ret->zswap_only && !READ_WORD(memcg->zswap_max);
    return 0;
}

struct climb {
    const struct mem_cgroup *memcg;
    __u64 scope_id; /* 0 once it has been met */
    __u64 flags;
};

static long climb_to_tenant(__u64 step, struct climb *climb)
{
    const struct mem_cgroup *memcg = climb->memcg;
    struct cgroup_memory cgroup = {};

    if (!memcg || own_slot_index(BPF_CORE_READ(memcg, css.cgroup)))
        return 1;
    read_memcg((__u64)memcg, &cgroup);
    if (room_is_used_up(cgroup_spare(&cgroup)))
        climb->flags |= FRAME_PROTECTED;
    if (room_is_used_up(cgroup_swap_room(&cgroup, (int)has_zswap)))
        climb->flags |= FRAME_NO_SWAP;
    if (cgroup.id == climb->scope_id)
        climb->scope_id = 0;
    climb->memcg = (const void *)BPF_CORE_READ(memcg, css.parent);
    return 0;
}

/* What keeps a cgroup's pages in memory, between it and its tenant. */
__noinline __u32 eviction_flags(__u64 memcg, __u64 scope_id)
{
    struct climb climb = {(const void *)memcg, scope_id, opaque_zero};

    bpf_loop(MAX_TENANT_DEPTH, climb_to_tenant, &climb, 0);
    return (__u32)(climb.flags | (climb.scope_id ? FRAME_PROTECTED : 0));
}

/* Only MPOL_BIND binds; the other modes are preferences for the first allocation. */
static __always_inline __u32 policy_bars(const struct mempolicy *policy)
{
    return policy && BPF_CORE_READ(policy, mode) == MPOL_BIND ? ~(__u32)READ_WORD(policy->nodes)
                                                              : 0;
}

static __always_inline bool policy_places(const struct mempolicy *policy)
{
    return policy && BPF_CORE_READ(policy, mode) != MPOL_LOCAL;
}

/* The tree of policies that mbind and the mount's mpol= give a file of shared memory, or 0. */
static __always_inline __u64 shared_policies(__u64 mapping)
{
    const struct inode *inode = BPF_CORE_READ((const struct address_space *)mapping, host);
    const struct shmem_inode_info *info;

    if (!bpf_core_type_exists(struct sp_node) || BPF_CORE_READ(inode, i_sb, s_magic) != TMPFS_MAGIC)
        return 0;
    info = (const void *)inode - bpf_core_field_offset(struct shmem_inode_info, vfs_inode);
    return (__u64)BPF_CORE_READ(info, policy.root.rb_node);
}

__noinline __u32 shared_policy_bars(__u64 tree, __u64 index)
{
    for (__u32 level = 0; level < MOST_TREE_LEVELS && tree; level++) {
        const struct sp_node *range = (const void *)tree;
        const struct rb_node *node = (const void *)tree;

        if (index < BPF_CORE_READ(range, start))
            tree = (__u64)BPF_CORE_READ(node, rb_left);
        else if (index >= BPF_CORE_READ(range, end))
            tree = (__u64)BPF_CORE_READ(node, rb_right);
        else
            return policy_bars(BPF_CORE_READ(range, policy));
    }
    return 0;
}
