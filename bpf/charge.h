/* Watches tenants grow: wakes the loop ahead of a threshold, and holds back a strict tenant. */
#pragma once

#include "frames.h"

/* 100 us a page is 40 MiB/s, which demotion outruns. */
#define DELAY_PER_PAGE_NS 100000ULL
/* The wait cannot sleep, so no one allocation waits for longer than a scheduler tick. */
#define DELAY_MAX_NS 4000000ULL
#define DELAY_MAX_SPINS (1 << 22)

static __always_inline void count_charge(__u64 *charged, __u64 *wake_at, __u64 pages)
{
    __sync_fetch_and_add(charged, pages);
    if (!*wake_at || *charged < *wake_at)
        return;
    *wake_at = 0;
    __sync_fetch_and_add(&host.charge_wakeups, 1);
    wake_loop(EVENT_CHARGE);
}

/* The kernel charges in batches of 64 pages, so this runs far less often than page faults do. */
SEC("kprobe/page_counter_try_charge")
int pages_charged(const __u64 *ctx)
{
    __u64 counter = FIRST_ARGUMENT(ctx), pages = SECOND_ARGUMENT(ctx);
    const struct mem_cgroup *memcg =
        (const void *)(counter - bpf_core_field_offset(struct mem_cgroup, memory));
    struct slot *slot;

    /* Swap and hugetlb have counters too, which do not lie at this place in a memory cgroup. */
    if (!is_memcg(memcg))
        return 0;
    slot = slot_of(BPF_CORE_READ(memcg, css.cgroup));
    if (slot)
        count_charge(&slot->charged_pages, &slot->wake_at, pages);
    count_charge(&host.charged_pages, &host.wake_at, pages);
    return 0;
}

static long spin(__u64 step, const __u64 *until_ns)
{
    return bpf_ktime_get_ns() >= *until_ns;
}

/*
 * strict_bound. Attached only while a policy asks for it. Nothing here outlives the daemon: the
 * program goes with its descriptor, and a daemon that hangs lets the lease run out.
 */
SEC("kprobe/__mem_cgroup_charge")
int delay_allocation(const __u64 *ctx)
{
    const struct folio *folio = (const void *)FIRST_ARGUMENT(ctx);
    struct slot *slot = current_slot();
    __u64 now, delay, flags, until;

    if (!slot || !slot->delay_at || slot->charged_pages < slot->delay_at || in_daemon())
        return 0;
    now = bpf_ktime_get_ns();
    flags = read_word(folio);
    if (now > delay_until_ns || is_slow(flags_node(flags)))
        return 0;
    delay = folio_pages(folio, flags) * DELAY_PER_PAGE_NS;
    if (delay > DELAY_MAX_NS)
        delay = DELAY_MAX_NS;
    until = now + delay;
    bpf_loop(DELAY_MAX_SPINS, spin, &until, 0);
    __sync_fetch_and_add(&slot->strict_delay_ns, delay);
    return 0;
}
