/* The maps and variables that several programs use, and the lookup from a cgroup to its tenant. */
#pragma once

#include "kernel_types.h"

#include "bpf_shared.h"

/* Set by the daemon. */
__u32 daemon_pid;
__u32 worker_tids[MAX_WORKERS];
__u32 memory_nodes;
__u32 slow_nodes;
__u32 deepest_tenant;
__u64 tenant_changes; /* counted after each one to tenant_slots */
__u32 top_shift;
__u32 has_zswap;
__u64 delay_until_ns; /* the lease on strict_bound */

/* Set by the programs of locate.h. */
__u64 direct_map;
__u64 page_array, page_struct_bytes;
__u64 address_mask;
__u32 charges_are_indirect; /* from 7.1, a folio leads to its cgroup by way of an obj_cgroup */
__u32 ageing_sees_guests;

/* Set by the first program that needs it. */
__u64 root_memcg_address;

/* For each worker, an address space's id, which becomes 0 when its TLB entries are flushed. */
__u64 awaited_flushes[MAX_WORKERS];
struct host_counters host;

/*
 * Always 0, but the verifier cannot know that. Before 6.7 it checks a bpf_loop() callback for the
 * first round only, and removes the branches that a constant start value would rule out.
 */
__u64 opaque_zero;

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, SLOT_COUNT);
    __type(key, __u32);
    __type(value, struct slot);
} slots SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, MAX_TENANTS);
    __type(key, __u64); /* cgroup id */
    __type(value, __u32);
} tenant_slots SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, MAX_WORKERS);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(struct scratch));
} scratches SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, 4096);
} events SEC(".maps");

/*
 * Hooks on functions are kprobes wherever no call may be missed. An fentry program can be
 * preempted, and the kernel then skips it for every other task on that CPU.
 */
#define FIRST_ARGUMENT(registers) ((registers)[REGISTER_FIRST])
#define SECOND_ARGUMENT(registers) ((registers)[REGISTER_SECOND])

static __always_inline void wake_loop(enum event event)
{
    if (bpf_ringbuf_output(&events, &event, sizeof(event), 0))
        __sync_fetch_and_add(&host.events_dropped, 1);
}

static __always_inline bool in_daemon(void)
{
    return bpf_get_current_pid_tgid() >> 32 == daemon_pid;
}

static __always_inline struct scratch *current_scratch(void)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();

    for (__u32 i = 0; i < MAX_WORKERS; i++) {
        __u32 key = i;

        if (worker_tids[i] == tid)
            return bpf_map_lookup_elem(&scratches, &key);
    }
    return NULL;
}

static __always_inline __u32 *own_slot_index(const struct cgroup *cgroup)
{
    __u64 id = BPF_CORE_READ(cgroup, kn, id);

    return bpf_map_lookup_elem(&tenant_slots, &id);
}

/*
 * The nearest tenant at or above a cgroup. The search starts no deeper than the deepest tenant, so
 * nesting cgroups neither hides memory nor makes this slow. Global, so that it is verified once.
 */
__noinline int slot_index(__u64 cgroup_address)
{
    const struct cgroup *cgroup = (const void *)cgroup_address;
    const void *ancestors = (const void *)cgroup + bpf_core_field_offset(struct cgroup, ancestors);
    __u64 level = (__u32)BPF_CORE_READ(cgroup, level);

    if (level > deepest_tenant)
        level = deepest_tenant;
    for (__u32 i = 0; i < MAX_TENANT_DEPTH && level; i++, level--) {
        __u32 *index = own_slot_index((void *)read_word(ancestors + level * sizeof(void *)));

        if (index)
            return (int)*index;
    }
    return OTHER_SLOT;
}

static __always_inline struct slot *slot_at(__u32 index)
{
    return bpf_map_lookup_elem(&slots, &index);
}

static __always_inline struct slot *current_slot(void)
{
    const struct task_struct *task = (const void *)bpf_get_current_task();

    return slot_at((__u32)slot_index((__u64)BPF_CORE_READ(task, cgroups, dfl_cgrp)));
}

static __always_inline const void *controller_state(const struct cgroup *cgroup, __u64 controller)
{
    const void *states = (const void *)cgroup + bpf_core_field_offset(struct cgroup, subsys);

    return (const void *)read_word(states + controller * sizeof(void *));
}

static __always_inline const struct mem_cgroup *memcg_of(const struct cgroup *cgroup)
{
    return controller_state(cgroup, bpf_core_enum_value(enum cgroup_subsys_id, memory_cgrp_id));
}

static __always_inline const struct mem_cgroup *root_memcg(void)
{
    if (!root_memcg_address) {
        const struct task_struct *task = (const void *)bpf_get_current_task();
        const void *cgroup = BPF_CORE_READ(task, cgroups, dfl_cgrp);

        root_memcg_address = (__u64)memcg_of(
            (const void *)read_word(cgroup + bpf_core_field_offset(struct cgroup, ancestors)));
    }
    return (const void *)root_memcg_address;
}

/* Takes any address. NULL unless it is that of a memory cgroup which has not been removed. */
static __always_inline const struct cgroup *cgroup_if_memcg(const struct mem_cgroup *memcg)
{
    const struct cgroup *cgroup = BPF_CORE_READ(memcg, css.cgroup);

    return memcg_of(cgroup) == memcg ? cgroup : NULL;
}

static __always_inline __u64 mm_id_of(const struct mm_struct *mm)
{
    return READ_WORD(mm->context.MM_ID_FIELD);
}
