/* Time that tenants spend blocked in reclaim, their refaults, and kswapd's wake-ups. */
#pragma once

#include "frames.h"

#define WAKE_SPACING_NS (100 * 1000000ULL) /* as soon as the loop would act on it */

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, 4096);
    __type(key, __u32); /* thread id */
    __type(value, __u64);
} stall_starts SEC(".maps");

__u64 last_shortage_ns, last_stall_ns;

/* Reclaim can start thousands of times a second, and the loop needs to hear of it once. */
static __always_inline void wake_sparingly(enum event event, __u64 now)
{
    __u64 *last_ns = event == EVENT_SHORTAGE ? &last_shortage_ns : &last_stall_ns;

    if (now - *last_ns < WAKE_SPACING_NS)
        return;
    *last_ns = now;
    wake_loop(event);
}

static __always_inline int stall_begins(enum event event)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();
    __u64 now = bpf_ktime_get_ns();
    struct slot *slot;

    if (in_daemon())
        return 0;
    slot = current_slot();
    if (slot)
        __sync_fetch_and_add(&slot->stalls, 1);
    bpf_map_update_elem(&stall_starts, &tid, &now, BPF_ANY);
    wake_sparingly(event, now);
    return 0;
}

static __always_inline int stall_ends(void)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();
    __u64 *start = bpf_map_lookup_elem(&stall_starts, &tid);
    struct slot *slot;

    if (!start)
        return 0;
    slot = current_slot();
    if (slot)
        __sync_fetch_and_add(&slot->stall_ns, bpf_ktime_get_ns() - *start);
    bpf_map_delete_elem(&stall_starts, &tid);
    return 0;
}

SEC("tp_btf/mm_vmscan_direct_reclaim_begin")
int direct_reclaim_begins(void *ctx)
{
    return stall_begins(EVENT_SHORTAGE);
}

SEC("tp_btf/mm_vmscan_direct_reclaim_end")
int direct_reclaim_ends(void *ctx)
{
    return stall_ends();
}

SEC("tp_btf/mm_vmscan_memcg_reclaim_begin")
int cgroup_reclaim_begins(void *ctx)
{
    return stall_begins(EVENT_STALL);
}

SEC("tp_btf/mm_vmscan_memcg_reclaim_end")
int BPF_PROG(cgroup_reclaim_ends, unsigned long reclaimed_pages)
{
    struct scratch *scratch = in_daemon() ? current_scratch() : NULL;

    if (scratch)
        scratch->reclaimed_pages += reclaimed_pages;
    return stall_ends();
}

/* memory.stat misses these under the multi-gen LRU where the page returns to another node. */
SEC("kprobe/workingset_refault")
int page_refaulted(const __u64 *ctx)
{
    const struct folio *folio = (const void *)FIRST_ARGUMENT(ctx);
    struct slot *slot = folio_slot(folio);

    if (slot)
        __sync_fetch_and_add(&slot->refaulted_pages, folio_pages(folio, read_word(folio)));
    return 0;
}

SEC("tp_btf/mm_vmscan_kswapd_wake")
int kswapd_wakes(void *ctx)
{
    __sync_fetch_and_add(&host.kswapd_wakeups, 1);
    wake_sparingly(EVENT_SHORTAGE, bpf_ktime_get_ns());
    return 0;
}
