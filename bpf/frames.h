/* Page frames: the size, node and owner of each. */
#pragma once

#include "state.h"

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

static __always_inline struct slot *folio_slot(const struct folio *folio)
{
    const struct mem_cgroup *memcg = folio_memcg(folio);

    return slot_of(memcg ? BPF_CORE_READ(memcg, css.cgroup) : NULL);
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

/* Whether the multi-gen LRU's last ageing found the folio in use. */
static __always_inline bool is_young(const struct mem_cgroup *memcg, __u32 node, __u64 flags)
{
    const void *infos = (const void *)memcg + bpf_core_field_offset(struct mem_cgroup, nodeinfo);
    const struct mem_cgroup_per_node *info = (const void *)read_word(infos + node * sizeof(void *));
    __u64 generation = flags >> find_generation_shift() & ((1 << GENERATION_BITS) - 1);

    if (!bpf_core_field_exists(info->lruvec.lrugen) || !generation)
        return false;
    return (BPF_CORE_READ(info, lruvec.lrugen.max_seq) - (generation - 1)) % LRU_GENERATIONS <= 1;
}

struct describe_state {
    struct scratch *scratch;
    /* Neighbours nearly always share a cgroup, so the last answer is kept. */
    const struct mem_cgroup *memcg;
    __u16 slot;
    __u8 memcg_flags;
    struct frame last; /* and they are often of one folio */
};

static __always_inline void describe(struct frame *frame, struct describe_state *state)
{
    const struct page *page = (void *)(page_array + frame->pfn * bpf_core_type_size(struct page));
    const struct folio *folio = page_folio(page);
    const struct mem_cgroup *memcg = folio_memcg(folio);
    __u64 flags = read_word(folio);
    __u32 node = flags_node(flags);

    if (!memcg || node >= MAX_NODES) {
        *frame = (struct frame){.pfn = frame->pfn, .pages = 1, .slot = NO_SLOT};
        return;
    }
    if (memcg != state->memcg) {
        __u64 usage = READ_WORD(memcg->memory.usage);

        state->memcg = memcg;
        if (state->scratch->asks_cgroup)
            state->scratch->cgroup_id = BPF_CORE_READ(memcg, css.cgroup, kn, id);
        state->slot = (__u16)slot_index((__u64)BPF_CORE_READ(memcg, css.cgroup));
        state->memcg_flags = usage <= BPF_CORE_READ(memcg, memory.min) ? FRAME_PROTECTED : 0;
    }
    frame->pfn = folio_pfn(folio);
    frame->pages = folio_pages(folio, flags);
    frame->slot = state->slot;
    frame->node = (__u8)node;
    frame->flags = state->memcg_flags | sharing_flags(folio, frame->pages);
    if (state->scratch->asks_age && is_young(memcg, node, flags))
        frame->flags |= FRAME_YOUNG;
    if (bpf_core_enum_value_exists(enum pageflags, PG_young) &&
        (flags >> bpf_core_enum_value(enum pageflags, PG_young) & 1))
        frame->flags |= FRAME_BIT_TAKEN;
}

static long describe_frame(__u64 index, struct describe_state *state)
{
    struct frame *frame = &state->scratch->frames[index & (SCRATCH_FRAMES - 1)];

    if (frame->pfn - state->last.pfn < state->last.pages) {
        *frame = state->last;
        return 0;
    }
    describe(frame, state);
    state->last = *frame;
    return 0;
}

/* Run by a worker, with the number of its scratch frames to fill in. */
SEC("raw_tp")
int describe_frames(struct bpf_raw_tracepoint_args *ctx)
{
    struct describe_state state = {.scratch = current_scratch(),
                                   .memcg = (void *)opaque_zero,
                                   .last = {.pfn = opaque_zero, .pages = (__u32)opaque_zero}};

    if (!state.scratch)
        return 1;
    bpf_loop((__u32)ctx->args[0], describe_frame, &state, 0);
    return 0;
}
