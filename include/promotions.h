/*
 * The table of recent promotions, from which thrash is counted: demotion soon after promotion. BPF
 * keeps it, and the model uses the same rules.
 */
#pragma once

#include <linux/types.h>

#define PROMOTION_TABLE_BITS 15 /* 512 KiB */

struct promotion {
    __u64 pfn;     /* its upper bits may tell owners apart */
    __u32 until_s; /* on the monotonic clock */
    __u32 pages;   /* that this sample stands for */
};

static inline __u64 promotion_hash(__u64 pfn)
{
    return pfn * 0x9e3779b97f4a7c15ULL;
}

static inline __u32 promotion_key(__u64 pfn)
{
    return (__u32)(promotion_hash(pfn) >> (64 - PROMOTION_TABLE_BITS));
}

/* `entry` is the one at the frame's key. About one page in `stride` gets into the sample. */
static inline void promotion_note(struct promotion *entry, __u64 pfn, __u32 pages, __u32 stride,
                                  __u32 until_s)
{
    if (pages >= stride || (__u32)(promotion_hash(pfn) >> 16) % stride < pages)
        *entry = (struct promotion){pfn, until_s, pages > stride ? pages : stride};
}

/* Returns the pages of thrash that this demotion stands for. */
static inline __u32 promotion_undo(struct promotion *entry, __u64 pfn, __u32 now_s)
{
    if (entry->pfn != pfn)
        return 0;
    entry->pfn = 0;
    return now_s < entry->until_s ? entry->pages : 0;
}
