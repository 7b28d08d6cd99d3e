/*
 * The table of recent promotions, from which thrash is counted: demotion soon after promotion. BPF
 * keeps it, and the model uses the same rules.
 */
#pragma once

#include <linux/types.h>

#define PROMOTION_TABLE_BITS 15 /* 512 KiB */
#define PROMOTION_RESIDENT_NS (60 * 1000000000ULL)
#define PROMOTION_STRIDE 8 /* one small page in this many is remembered, and every larger one */

struct promotion {
    __u64 pfn;
    __u64 time_ns;
};

static inline __u64 promotion_hash(__u64 pfn)
{
    return pfn * 0x9e3779b97f4a7c15ULL;
}

static inline __u32 promotion_key(__u64 pfn)
{
    return (__u32)(promotion_hash(pfn) >> (64 - PROMOTION_TABLE_BITS));
}

/* `entry` is the one at the frame's key, here and below. */
static inline void promotion_note(struct promotion *entry, __u64 pfn, __u32 pages, __u64 now_ns)
{
    if (pages > 1 || (promotion_hash(pfn) >> 32) % PROMOTION_STRIDE == 0)
        *entry = (struct promotion){.pfn = pfn, .time_ns = now_ns};
}

/* Returns the pages of thrash that this demotion stands for. */
static inline __u32 promotion_undo(struct promotion *entry, __u64 pfn, __u32 pages, __u64 now_ns)
{
    if (entry->pfn != pfn)
        return 0;
    entry->pfn = 0;
    if (now_ns - entry->time_ns >= PROMOTION_RESIDENT_NS)
        return 0;
    return pages == 1 ? PROMOTION_STRIDE : pages;
}
