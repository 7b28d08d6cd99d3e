/* Watches tenants grow: wakes the loop ahead of a threshold, and holds back a strict tenant. */
#pragma once

#include "frames.h"

/* 100 us a page is 40 MiB/s, which demotion outruns. */
#define DELAY_PER_PAGE_NS 100000ULL
/* The wait cannot sleep, so no one allocation waits for longer than a scheduler tick. */
#define DELAY_MAX_NS 4000000ULL
#define DELAY_MAX_SPINS (1 << 22)

static __always_inline void trip(__u64 *wake_at, __u64 count)
{
    if (!*wake_at || count < *wake_at)
        return;
    *wake_at = 0;
    __sync_fetch_and_add(&host.charge_wakeups, 1);
    wake_loop(EVENT_CHARGE);
}

static __always_inline struct charges *charges_of(const struct cgroup *cgroup)
{
    __u32 index = (__u32)slot_index((__u64)cgroup);
    struct slot *slot;

    if (index == OTHER_SLOT)
        return &host.other_charges[bpf_get_smp_processor_id() % CHARGE_STRIPES];
    slot = slot_at(index);
    return slot ? &slot->charges : NULL;
}

/*
 * The kernel charges in batches of 64 pages, so this runs far less often than page faults do. It
 * writes only to a counter of the tenant or the CPU: the host's total is the root cgroup's usage.
 */
SEC("kprobe/page_counter_try_charge")
int pages_charged(const __u64 *ctx)
{
    __u64 counter = FIRST_ARGUMENT(ctx), pages = SECOND_ARGUMENT(ctx);
    const struct mem_cgroup *memcg =
        (const void *)(counter - bpf_core_field_offset(struct mem_cgroup, memory));
    /* Swap and hugetlb have counters too, which do not lie at this place in a memory cgroup. */
    const struct cgroup *cgroup = cgroup_if_memcg(memcg);
    struct charges *charges;

    if (!cgroup)
        return 0;
    charges = charges_of(cgroup);
    if (charges) {
        __sync_fetch_and_add(&charges->pages, pages);
        trip(&charges->wake_at, charges->pages);
    }
    if (host.wake_at) {
        const struct mem_cgroup *root = root_memcg();

        trip(&host.wake_at, READ_WORD(root->memory.usage) + pages);
    }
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

    if (!slot || !slot->delay_at || slot->charges.pages < slot->delay_at || in_daemon())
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
