/* Watches tenants grow: wakes the loop ahead of a threshold, and holds back a strict tenant. */
#pragma once

#include "frames.h"

/* 100 us a page is 40 MiB/s, which demotion outruns. */
#define DELAY_PER_PAGE_NS 100000ULL
/* The wait cannot sleep, so no one allocation waits for longer than a scheduler tick. */
#define DELAY_MAX_NS 4000000ULL
#define DELAY_MAX_SPINS (1 << 22)

/* The kernel never runs one kprobe program inside another, so this needs no lock. */
struct last_charged {
    const struct mem_cgroup *memcg;
    __u64 serial; /* its address may be used again */
    __u64 tenant_changes;
    int index;
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct last_charged);
} last_charged SEC(".maps");

static __always_inline void trip(__u64 *wake_at, __u64 count)
{
    if (!*wake_at || count < *wake_at)
        return;
    *wake_at = 0;
    __sync_fetch_and_add(&host.charge_wakeups, 1);
    wake_loop(EVENT_CHARGE);
}

/* As slot_index(), or -1 if that is no memory cgroup. A CPU mostly charges the same one again. */
static __always_inline int charged_index(const struct mem_cgroup *memcg)
{
    struct last_charged *last = bpf_map_lookup_elem(&last_charged, &(__u32){0});
    __u64 serial = READ_WORD(memcg->css.serial_nr), changes = tenant_changes;
    const struct cgroup *cgroup;

    if (!last)
        return -1;
    if (last->memcg == memcg && last->serial == serial && last->tenant_changes == changes)
        return last->index;
    cgroup = cgroup_if_memcg(memcg);
    if (!cgroup)
        return -1;
    *last = (struct last_charged){memcg, serial, changes, slot_index((__u64)cgroup)};
    return last->index;
}

static __always_inline struct charges *charges_at(__u32 index)
{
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
    int index = charged_index(memcg);
    struct charges *charges;

    if (index < 0)
        return 0;
    charges = charges_at((__u32)index);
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
