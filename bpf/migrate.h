/* Promotions and demotions by tenant and by mover, and thrash: demotion soon after promotion. */
#pragma once

#include "frames.h"
#include "promotions.h"

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1 << PROMOTION_TABLE_BITS);
    __type(key, __u32);
    __type(value, struct promotion);
} promotions SEC(".maps");

/* Why each thread that is inside migrate_pages() is there. */
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, 1024);
    __type(key, __u32);
    __type(value, __u32);
} movers SEC(".maps");

SEC("tp_btf/mm_migrate_pages_start")
int BPF_PROG(migration_begins, int mode, int reason)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();
    __u32 mover;

    if (reason == (int)bpf_core_enum_value(enum migrate_reason, MR_DEMOTION))
        mover = MOVER_RECLAIM;
    else if (reason == (int)bpf_core_enum_value(enum migrate_reason, MR_NUMA_MISPLACED))
        mover = MOVER_BALANCING;
    else
        return 0;
    bpf_map_update_elem(&movers, &tid, &mover, BPF_ANY);
    return 0;
}

SEC("tp_btf/mm_migrate_pages")
int migration_ends(void *ctx)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();

    bpf_map_delete_elem(&movers, &tid);
    return 0;
}

static __always_inline __u32 current_mover(void)
{
    __u32 tid = (__u32)bpf_get_current_pid_tgid();
    __u32 *known = bpf_map_lookup_elem(&movers, &tid);
    __u32 mover = known ? *known : MOVER_OTHER;

    return mover < MOVER_COUNT ? mover : MOVER_OTHER;
}

static __always_inline __u32 now_s(void)
{
    return (__u32)(bpf_ktime_get_ns() / 1000000000);
}

/* A frame can be freed and used again before its entry expires, so the entry names the owner too.
 */
static __always_inline __u64 owned_frame(const struct folio *folio, const struct folio *charged)
{
    const struct mem_cgroup *memcg = folio_memcg(charged);

    return folio_pfn(folio) | BPF_CORE_READ(memcg, css.cgroup, kn, id) << PFN_BITS;
}

static __always_inline void note_promotion(const struct slot *slot, __u64 pfn, __u32 pages)
{
    __u32 key = promotion_key(pfn);
    struct promotion *entry = bpf_map_lookup_elem(&promotions, &key);

    if (entry)
        promotion_note(entry, pfn, pages, host.thrash_stride, now_s() + slot->resident_s);
}

static __always_inline void note_demotion(struct slot *slot, __u64 pfn)
{
    __u32 key = promotion_key(pfn);
    struct promotion *entry = bpf_map_lookup_elem(&promotions, &key);

    if (entry && entry->pfn == pfn)
        __sync_fetch_and_add(&slot->thrash_pages, promotion_undo(entry, pfn, now_s()));
}

/* Tells a worker where its pages went, so that their heat can follow them. */
static __always_inline void log_for_worker(const struct migration *migration)
{
    struct scratch *scratch = current_scratch();
    __u64 index;

    if (!scratch)
        return;
    scratch->moved_pages += migration->pages;
    index = scratch->migration_count;
    if (index < SCRATCH_MIGRATIONS) {
        scratch->migrations[index] = *migration;
        scratch->migration_count = (__u32)index + 1;
    }
}

/* An allocation of tierd's own can run into reclaim too, which then takes anybody's pages. */
static __always_inline bool was_asked_for(const struct folio *folio)
{
    const struct scratch *scratch = current_scratch();

    return scratch && scratch->demoting_slot == folio_slot_index(folio) + 1;
}

SEC("kprobe/folio_migrate_flags")
int folio_migrated(const __u64 *ctx)
{
    const struct folio *to = (const void *)FIRST_ARGUMENT(ctx);
    const struct folio *from = (const void *)SECOND_ARGUMENT(ctx);
    __u64 flags = read_word(from);
    __u32 from_node = flags_node(flags), to_node = flags_node(read_word(to));
    bool was_slow = is_slow(from_node);
    __u32 pages, mover;
    struct slot *slot;

    /* Compaction comes here too. */
    if (from_node == to_node)
        return 0;
    pages = folio_pages(from, flags);
    mover = current_mover();
    if (in_daemon() && (mover != MOVER_RECLAIM || was_asked_for(from))) {
        mover = MOVER_TIERD;
        log_for_worker(&(struct migration){folio_pfn(from), folio_pfn(to), pages});
    }

    slot = was_slow == is_slow(to_node) ? NULL : folio_slot(from);
    if (!slot)
        return 0;
    if (was_slow) {
        __sync_fetch_and_add(&slot->promoted_pages[mover], pages);
        note_promotion(slot, owned_frame(to, from), pages);
    } else {
        __sync_fetch_and_add(&slot->demoted_pages[mover], pages);
        note_demotion(slot, owned_frame(from, from));
    }
    return 0;
}
