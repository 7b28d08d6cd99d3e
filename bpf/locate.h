/* Finds where the kernel keeps things. Each program runs once, before those that need it. */
#pragma once

#include "files.h"

#define SYMBOL_VALUE(name, otherwise)                                                              \
    ({                                                                                             \
        static const char text_[] = name;                                                          \
        __u64 address_ = 0;                                                                        \
        bpf_kallsyms_lookup_name(text_, sizeof(text_), 0, &address_);                              \
        address_ ? read_word((void *)address_) : (otherwise);                                      \
    })

/*
 * Takes a descriptor of the daemon's, for a file with one page, and that page's frame. Returns 0 if
 * it found the array of `struct page`s by them.
 */
SEC("raw_tp")
int locate_frames(struct bpf_raw_tracepoint_args *ctx)
{
    const struct task_struct *task = (const void *)bpf_get_current_task();
    const struct file *file = (void *)read_word(BPF_CORE_READ(task, files, fdt, fd) + ctx->args[0]);
    __u64 entry = (__u64)BPF_CORE_READ(file, f_inode, i_mapping, i_pages.xa_head);

    /* The page may be the first of a large folio. */
    for (__u32 level = 0; level < XA_MOST_LEVELS && xa_is_node(entry); level++)
        entry = xa_slot((const void *)(entry - 2), 0);
    page_struct_bytes = bpf_core_type_size(struct page);
    page_array = entry - ctx->args[1] * page_struct_bytes;
    charges_are_indirect =
        !cgroup_if_memcg((void *)BPF_CORE_READ((struct folio *)entry, memcg_data));
    /* The change that made it so, in 6.12, took two of these six counters away. */
    if (bpf_core_type_exists(struct lru_gen_mm_walk))
        ageing_sees_guests =
            bpf_core_field_size(struct lru_gen_mm_walk, mm_stats) < 6 * sizeof(int);
    return !entry;
}

/* Returns 0 if it found how to reach page tables. */
SEC("syscall")
int locate_tables(void *ctx)
{
    const struct task_struct *task = (const void *)bpf_get_current_task();
    __u64 value = SYMBOL_VALUE(SYMBOL_DIRECT_MAP, 1);

    address_mask = PTE_ADDRESS;
#ifdef SYMBOL_PHYSICAL_MASK
    address_mask &= SYMBOL_VALUE(SYMBOL_PHYSICAL_MASK, ~0ULL);
#endif
    direct_map = arch_direct_map(value, (__u64)BPF_CORE_READ(task, mm, pgd));
    return value == 1 || !direct_map;
}
