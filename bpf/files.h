/*
 * Page cache that is used through read() has no accessed bit, so a hook keeps one. A worker reads a
 * file's pages and those bits as it would a page table, with no lock: the result is a hint.
 */
#pragma once

#include "frames.h"

#define XA_BITS 6
#define XA_SLOTS (1U << XA_BITS)
#define XA_MOST_LEVELS 9

struct marks_key {
    __u64 mapping;
    __u64 run; /* the index of its pages, over TABLE_ENTRIES */
};

struct marks {
    __u64 bits[TABLE_ENTRIES / 64];
    __u64 inode;
    __u32 epoch, owner; /* when, and for which cgroup, the rest was worked out */
    __u16 slot;
    __u16 known; /* to that tenant's scans */
};

/* The daemon sets its size. Marks that no scan takes give way to others. */
struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, 1);
    __type(key, struct marks_key);
    __type(value, struct marks);
} file_marks SEC(".maps");

struct file_news file_news;

/* The regular file, or the segment, that a folio's `mapping` is of, or 0. */
static __always_inline __u64 inode_of(__u64 mapping)
{
    const struct inode *inode;

    if (!mapping || (mapping & MAPPING_FLAGS))
        return 0;
    inode = BPF_CORE_READ((const struct address_space *)mapping, host);
    if ((BPF_CORE_READ(inode, i_mode) & S_IFMT) != S_IFREG ||
        ((BPF_CORE_READ(inode, i_sb, s_flags) & SB_KERNMOUNT) && !is_segment(inode)))
        return 0;
    return (__u64)inode;
}

static __always_inline struct marks *add_marks(const struct marks_key *key)
{
    struct marks fresh = {.inode = inode_of(key->mapping), .epoch = file_news.epoch - 1};

    if (!fresh.inode)
        return NULL;
    bpf_map_update_elem(&file_marks, key, &fresh, BPF_NOEXIST);
    return bpf_map_lookup_elem(&file_marks, key);
}

/* Most calls end after one lookup, and write nothing. */
SEC("fentry/folio_mark_accessed")
int folio_used(const __u64 *ctx)
{
    const struct folio *folio = (const void *)read_word(&ctx[0]);
    struct marks_key key = {.mapping = (__u64)BPF_CORE_READ(folio, mapping)};
    struct marks *marks;
    __u64 index, bit, *word;
    __u32 owner;

    if (!key.mapping || (key.mapping & MAPPING_FLAGS))
        return 0;
    index = BPF_CORE_READ(folio, index);
    key.run = index / TABLE_ENTRIES;
    marks = bpf_map_lookup_elem(&file_marks, &key);
    if (!marks && !(marks = add_marks(&key)))
        return 0;
    bit = 1ULL << index % 64;
    word = &marks->bits[index / 64 % (TABLE_ENTRIES / 64)];
    if ((*word & bit) && marks->known && marks->epoch == file_news.epoch)
        return 0;
    /* Mapping a page to move it comes here too, and is no use of it. */
    if (in_daemon())
        return 0;
    if (!(*word & bit))
        *word |= bit; /* a race loses one page one look */

    /* The kernel uses an inode's memory again, perhaps for another tenant's file. */
    owner = (__u32)BPF_CORE_READ(folio, memcg_data);
    if (marks->epoch != file_news.epoch || marks->owner != owner) {
        const struct mem_cgroup *memcg = folio_memcg(folio);

        marks->epoch = file_news.epoch;
        marks->owner = owner;
        marks->inode = inode_of(key.mapping);
        marks->slot = (__u16)slot_index(memcg ? (__u64)BPF_CORE_READ(memcg, css.cgroup) : 0);
        marks->known = false;
    }
    if (!marks->known) {
        __u64 place = file_news_place(marks->slot, (marks->inode * 0x9e3779b97f4a7c15ULL) >> 40);

        barrier_var(place);
        place %= FILE_NEWS;
        if (file_news.files[place].inode != marks->inode)
            file_news.files[place] = (struct read_file){marks->inode, marks->slot};
    }
    return 0;
}

static __always_inline bool xa_is_node(__u64 entry)
{
    return (entry & 3) == 2 && entry > 4096;
}

static __always_inline __u64 xa_slot(const struct xa_node *node, __u64 offset)
{
    const __u64 *slots = __builtin_preserve_access_index((void *)&node->slots);

    return read_word(slots + offset % XA_SLOTS);
}

struct leaf_state {
    struct scratch *scratch;
    __u64 head;
};

/* Copies the slots for 64 of the run's pages. Returns 1 if there are no more in the run. */
static long read_leaf(__u64 leaf, struct leaf_state *state)
{
    struct file_run *file = &state->scratch->file;
    __u64 index = file->index + leaf * XA_SLOTS, entry = state->head, *to;

    barrier_var(leaf);
    to = &file->slots[leaf % (TABLE_ENTRIES / XA_SLOTS) * XA_SLOTS];
    if (!xa_is_node(entry)) {
        *to = index ? 0 : entry;
        file->next_index = 0;
        return 1;
    }
    for (__u32 level = 0; level < XA_MOST_LEVELS; level++) {
        const struct xa_node *node = (const void *)(entry - 2);
        __u64 shift = BPF_CORE_READ(node, shift) % 64, offset = index >> shift;

        if (!level && offset >= XA_SLOTS) {
            file->next_index = 0;
            return 1;
        }
        if (!shift) {
            bpf_core_read(to, XA_SLOTS * sizeof(*to), &node->slots);
            return 0;
        }
        entry = xa_slot(node, offset);
        if ((entry & 3) == 2 && !xa_is_node(entry))
            entry = xa_slot(node, offset = (offset & ~(XA_SLOTS - 1ULL)) + (entry >> 2));
        if (xa_is_node(entry))
            continue;
        if (entry && !(entry & 3)) {
            *to = (entry + (index - (offset << shift)) * bpf_core_type_size(struct page)) |
                  FILE_SLOT_SPANS;
        } else if (shift > TABLE_BITS) {
            file->next_index = ((index >> shift) + 1) << shift;
            return 1;
        }
        break;
    }
    return 0;
}

/* Whether the memory is still that of a regular file's inode. */
static __always_inline const struct address_space *mapping_of(__u64 inode)
{
    const struct address_space *mapping = BPF_CORE_READ((const struct inode *)inode, i_mapping);

    return inode && inode_of((__u64)mapping) == inode ? mapping : NULL;
}

/* Run by a worker, for one run of the file in its scratch. */
SEC("raw_tp")
int read_file_run(struct bpf_raw_tracepoint_args *ctx)
{
    struct leaf_state state = {.scratch = current_scratch()};
    const struct address_space *mapping;
    struct file_run *file;
    struct marks *marks;

    if (!state.scratch)
        return 1;
    file = &state.scratch->file;
    mapping = mapping_of(file->inode);
    if (!mapping)
        return 1;
    state.head = (__u64)BPF_CORE_READ(mapping, i_pages.xa_head);
    file->magic = BPF_CORE_READ(mapping, host, i_sb, s_magic);
    file->next_index = file->index + TABLE_ENTRIES;
    bpf_loop(TABLE_ENTRIES / XA_SLOTS, read_leaf, &state, 0);

    marks = bpf_map_lookup_elem(&file_marks,
                                &(struct marks_key){(__u64)mapping, file->index / TABLE_ENTRIES});
    if (!marks)
        return 0;
    __builtin_memcpy(file->marks, marks->bits, sizeof(file->marks));
    if (file->take && marks->slot == file->slot) {
        __builtin_memset(marks->bits, 0, sizeof(marks->bits));
        marks->known = true;
    }
    return 0;
}

/* Replaces a frame that has been described by its file's inode, or by 0. */
static long find_file(__u64 index, struct leaf_state *state)
{
    struct frame *frame = &state->scratch->frames[index & (SCRATCH_FRAMES - 1)];
    const struct folio *folio = (void *)(page_array + frame->pfn * bpf_core_type_size(struct page));

    frame->pfn = inode_of((__u64)BPF_CORE_READ(folio, mapping));
    return 0;
}

SEC("raw_tp")
int find_files(struct bpf_raw_tracepoint_args *ctx)
{
    struct leaf_state state = {.scratch = current_scratch()};

    if (!state.scratch)
        return 1;
    bpf_loop((__u32)ctx->args[0], find_file, &state, 0);
    return 0;
}

struct name_state {
    struct file_name *name;
    const struct dentry *dentry;
};

static long name_part(__u64 index, struct name_state *state)
{
    const struct dentry *dentry = state->dentry, *parent = BPF_CORE_READ(dentry, d_parent);

    if (parent == dentry) {
        state->name->depth = (__u32)index;
        return 1;
    }
    barrier_var(index);
    bpf_probe_read_kernel_str(state->name->parts[index % FILE_NAME_DEPTH], FILE_NAME_BYTES,
                              BPF_CORE_READ(dentry, d_name.name));
    state->dentry = parent;
    return 0;
}

/* Run by a worker, to learn where the file of an inode is in its filesystem. */
SEC("raw_tp")
int name_file(struct bpf_raw_tracepoint_args *ctx)
{
    const struct inode *inode = (const void *)read_word(&ctx->args[0]);
    struct scratch *scratch = current_scratch();
    const struct file_lock_context *locks;
    struct name_state state;
    const void *alias;

    if (!scratch || !mapping_of((__u64)inode))
        return 1;
    alias = BPF_CORE_READ(inode, i_dentry.first);
    locks = BPF_CORE_READ(inode, i_flctx);
    /* Opening a file would break a lease on it. */
    if (!alias ||
        (locks && BPF_CORE_READ(locks, flc_lease.next) !=
                      (void *)locks + bpf_core_field_offset(struct file_lock_context, flc_lease)))
        return 1;
    if (bpf_core_field_exists(struct dentry, d_u))
        alias -= bpf_core_field_offset(struct dentry, d_u);
    else
        alias -= bpf_core_field_offset(struct dentry___7, d_alias);
    state = (struct name_state){&scratch->name, alias};
    state.name->depth = 0;
    state.name->number = BPF_CORE_READ(inode, i_ino);
    state.name->device = BPF_CORE_READ(inode, i_sb, s_dev);
    bpf_loop(FILE_NAME_DEPTH, name_part, &state, 0);
    return 0;
}
