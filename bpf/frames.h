/* Page frames: the size, node and owner of each. */
#pragma once

#include "rules.h"

#define LEAST_HEAD_MASK (~0ULL << 26) /* for a folio of 4 GiB. No `struct page` lies so high. */

static __always_inline __u64 folio_pfn(const struct folio *folio)
{
    return ((__u64)folio - page_array) / bpf_core_type_size(struct page);
}

/* The most nodes that the kernel is built for. A zone list has room for all their zones, and one.
 */
static __always_inline __u64 node_limit(void)
{
    __u64 places = (__u64)bpf_core_type_size(struct zonelist) / bpf_core_type_size(struct zoneref);

    return (places - 1) / bpf_core_enum_value(enum zone_type, __MAX_NR_ZONES);
}

/* The node is in the top bits of the flags. */
static __always_inline __u32 flags_node(__u64 flags)
{
    return (__u32)(((flags >> 32) * node_limit()) >> 32);
}

static __always_inline bool is_slow(__u32 node)
{
    return node < MAX_NODES && (slow_nodes >> node & 1);
}

static __always_inline __u32 folio_pages(const struct folio *folio, __u64 flags)
{
    if (!(flags >> bpf_core_enum_value(enum pageflags, PG_head) & 1))
        return 1;
    if (bpf_core_field_exists(folio->_folio_nr_pages))
        return BPF_CORE_READ(folio, _folio_nr_pages);
    return 1U << (BPF_CORE_READ((const struct folio___6_15 *)folio, _flags_1) & 31);
}

static __always_inline const struct mem_cgroup *folio_memcg(const struct folio *folio)
{
    __u64 data = BPF_CORE_READ(folio, memcg_data);

    if (!data || (data & MEMCG_DATA_FLAGS))
        return NULL;
    return charges_are_indirect ? BPF_CORE_READ((const struct obj_cgroup *)data, memcg)
                                : (const void *)data;
}

/* A later page of a folio holds the first one's address plus one, or from 7.1 a mask that gives it.
 */
static __always_inline const struct folio *page_folio(const struct page *page)
{
    __u64 info = bpf_core_field_exists(page->compound_head)
                     ? BPF_CORE_READ(page, compound_head)
                     : BPF_CORE_READ((const struct page___7_1 *)page, compound_info);

    if (!(info & 1))
        return (const void *)page;
    return (const void *)(info >= LEAST_HEAD_MASK ? (__u64)page & info : info - 1);
}

static __always_inline __u32 folio_slot_index(const struct folio *folio)
{
    const struct mem_cgroup *memcg = folio_memcg(folio);

    return (__u32)slot_index(memcg ? (__u64)BPF_CORE_READ(memcg, css.cgroup) : 0);
}

static __always_inline struct slot *folio_slot(const struct folio *folio)
{
    return slot_at(folio_slot_index(folio));
}

/* Whether it is shared memory that is in no mounted filesystem: anonymous, System V or a memfd. */
static __always_inline bool is_segment(const struct inode *inode)
{
    const struct super_block *filesystem = BPF_CORE_READ(inode, i_sb);

    return BPF_CORE_READ(filesystem, s_magic) == TMPFS_MAGIC &&
           (BPF_CORE_READ(filesystem, s_flags) & SB_KERNMOUNT);
}

/* An atomic_t field's value. */
#define READ_COUNT(field) ((int)READ_WORD(field))

static __always_inline __u8 sharing_flags(const struct folio *folio, __u32 pages)
{
    int extra_maps;
    bool pinned, mapped = READ_COUNT(folio->_mapcount) >= 0, exclusive = false;

    if (pages == 1) {
        extra_maps = READ_COUNT(folio->_mapcount);
        /* Each mapping holds a reference too. */
        pinned = READ_COUNT(folio->_refcount) - (extra_maps + 1) >= GUP_PIN_COUNTING_BIAS;
    } else {
        if (bpf_core_field_exists(folio->_entire_mapcount))
            extra_maps = READ_COUNT(folio->_entire_mapcount);
        else
            extra_maps = READ_COUNT(((const struct folio___6_1 *)folio)->_total_mapcount);
        pinned = READ_COUNT(folio->_pincount) > 0;
        /* The count came in 6.10, as did MADV_COLD that does not split such a folio. */
        if (bpf_core_field_exists(folio->_large_mapcount)) {
            int maps = READ_COUNT(folio->_large_mapcount) + 1;

            exclusive = maps == (int)pages;
            mapped = maps > 0;
        }
        mapped |= extra_maps >= 0;
    }
    return (extra_maps > 0 ? FRAME_SHARED : 0) | (pinned ? FRAME_PINNED : 0) |
           (exclusive ? FRAME_EXCLUSIVE : 0) | (mapped ? FRAME_MAPPED : 0);
}

/* Whether an anonymous folio has more references than its mappings and the swap cache explain. */
static __always_inline bool is_held(const struct folio *folio, __u64 flags, __u32 pages)
{
    int known = flags >> bpf_core_enum_value(enum pageflags, PG_swapcache) & 1 ? (int)pages : 0;

    if (pages == 1)
        known += READ_COUNT(folio->_mapcount) + 1;
    else if (bpf_core_field_exists(folio->_large_mapcount))
        known += READ_COUNT(folio->_large_mapcount) + 1;
    else
        return false;
    return READ_COUNT(folio->_refcount) > known;
}

/* For an anonymous folio. Without branches, each of which costs the verifier. */
static __always_inline __u32 swap_flags(__u64 flags)
{
    __u64 state =
        FRAME_IN_SWAP |
        (flags >> bpf_core_enum_value(enum pageflags, PG_writeback) & 1) * FRAME_UNDER_WRITE |
        (flags >> bpf_core_enum_value(enum pageflags, PG_dirty) & 1) * FRAME_DIRTY;

    return (__u32)((flags >> bpf_core_enum_value(enum pageflags, PG_swapcache) & 1) * state);
}

/* The bits that it takes to number so many things. */
static __always_inline __u32 bits_for(__u64 count)
{
    __u32 bits = 0;

    while (bits < 16 && 1ULL << bits < count)
        bits++;
    return bits;
}

/* Below the node in a folio's flags come its zone, its last user, and its generation plus one. */
static __always_inline __u32 find_generation_shift(void)
{
    __u32 shift = 64 - bits_for(node_limit()) -
                  bits_for(bpf_core_enum_value(enum zone_type, __MAX_NR_ZONES)) - GENERATION_BITS;

    if (bpf_core_enum_value_exists(enum node_stat_item, PGPROMOTE_SUCCESS) &&
        !bpf_core_field_exists(struct page, _last_cpupid))
        shift -= LAST_PID_BITS + bits_for((__u64)bpf_core_type_size(struct cpumask) * 8);
    return shift;
}

/* Whether the multi-gen LRU's last ageing found the folio in use. Global, as describe_next() is. */
__noinline int is_young(__u64 memcg, __u32 node, __u64 flags)
{
    const void *infos = (const void *)memcg + bpf_core_field_offset(struct mem_cgroup, nodeinfo);
    const struct mem_cgroup_per_node *info = (const void *)read_word(infos + node * sizeof(void *));
    __u64 generation = flags >> find_generation_shift() & ((1 << GENERATION_BITS) - 1);

    if (!bpf_core_field_exists(info->lruvec.lrugen) || !generation)
        return false;
    return (BPF_CORE_READ(info, lruvec.lrugen.max_seq) - (generation - 1)) % LRU_GENERATIONS <= 1;
}

struct describe_state {
    __u32 asks_age, asks_cgroup, asks_limits; /* these five as in the scratch */
    __u64 scope_id, cgroup_id;
    /* Neighbours nearly always share a cgroup, so the last answer is kept. */
    __u64 memcg;
    __u16 slot;
    __u16 memcg_flags;
    __u32 memcg_bars;
    __u64 mapping, policies;
    struct frame last; /* and they are often of one folio */
};

/* For a folio of shared memory. */
static __always_inline __u32 folio_policy_bars(const struct folio *folio, __u64 mapping,
                                               struct describe_state *state)
{
    if (mapping != state->mapping) {
        state->mapping = mapping;
        state->policies = shared_policies(mapping);
    }
    return state->policies ? shared_policy_bars(state->policies, BPF_CORE_READ(folio, index)) : 0;
}

static __always_inline void describe(struct frame *frame, struct describe_state *state)
{
    const struct page *page = (void *)(page_array + frame->pfn * bpf_core_type_size(struct page));
    const struct folio *folio = page_folio(page);
    const struct mem_cgroup *memcg = folio_memcg(folio);
    __u64 flags = read_word(folio), mapping;
    __u32 node = flags_node(flags);

    if (!memcg || node >= MAX_NODES) {
        *frame = (struct frame){.pfn = frame->pfn, .pages = 1, .slot = NO_SLOT};
        return;
    }
    if ((__u64)memcg != state->memcg) {
        __u64 cgroup = (__u64)BPF_CORE_READ(memcg, css.cgroup);

        state->memcg = (__u64)memcg;
        if (state->asks_cgroup)
            state->cgroup_id = BPF_CORE_READ(memcg, css.cgroup, kn, id);
        state->slot = (__u16)slot_index(cgroup);
        state->memcg_bars = cgroup_bars(cgroup);
        state->memcg_flags =
            state->asks_limits ? (__u16)eviction_flags((__u64)memcg, state->scope_id) : 0;
    }
    frame->pfn = folio_pfn(folio);
    frame->pages = folio_pages(folio, flags);
    frame->slot = state->slot;
    frame->node = (__u8)node;
    frame->flags = state->memcg_flags | sharing_flags(folio, frame->pages);
    frame->barred_nodes = 0;
    if (!(flags >> bpf_core_enum_value(enum pageflags, PG_swapbacked) & 1))
        frame->flags |= FRAME_CACHE;
    else if ((mapping = (__u64)BPF_CORE_READ(folio, mapping)) & MAPPING_FLAGS)
        frame->flags |= (is_held(folio, flags, frame->pages) ? FRAME_HELD : 0) | swap_flags(flags);
    else if ((frame->barred_nodes = folio_policy_bars(folio, mapping, state)))
        frame->flags |= FRAME_BOUND;
    frame->barred_nodes |= state->memcg_bars;
    if (state->asks_age && is_young((__u64)memcg, node, flags))
        frame->flags |= FRAME_YOUNG;
    if (bpf_core_enum_value_exists(enum pageflags, PG_young) &&
        (flags >> bpf_core_enum_value(enum pageflags, PG_young) & 1))
        frame->flags |= FRAME_BIT_TAKEN;
}

/* Global, so that it is verified once, and not for each state that the loop may be in. */
__noinline int describe_next(struct frame *frame, struct describe_state *state)
{
    if (!frame || !state)
        return 0;
    if (frame->pfn - state->last.pfn >= state->last.pages) {
        describe(frame, state);
        state->last = *frame;
    }
    *frame = state->last;
    return 0;
}

struct describe_loop {
    struct scratch *scratch;
    struct describe_state state;
};

static long describe_frame(__u64 index, struct describe_loop *loop)
{
    describe_next(&loop->scratch->frames[index & (SCRATCH_FRAMES - 1)], &loop->state);
    return 0;
}

/* Run by a worker, with the number of its scratch frames to fill in. */
SEC("raw_tp")
int describe_frames(struct bpf_raw_tracepoint_args *ctx)
{
    struct scratch *scratch = current_scratch();
    struct describe_loop loop = {.scratch = scratch};

    if (!scratch)
        return 1;
    loop.state.asks_age = scratch->asks_age;
    loop.state.asks_cgroup = scratch->asks_cgroup;
    loop.state.asks_limits = scratch->asks_limits;
    loop.state.scope_id = scratch->scope_id;
    loop.state.cgroup_id = opaque_zero;
    bpf_loop((__u32)ctx->args[0], describe_frame, &loop, 0);
    scratch->cgroup_id = loop.state.cgroup_id;
    return 0;
}
