/* Gathers pages into address ranges, and gives one process advice about them in batches. */
#pragma once

#include "arch.h"
#include "kernel/pages.h"

struct ranges {
    int advice;
    uint64_t max_gap; /* pages this close share a range, and the advice covers those between */
    int pid_fd;       /* the caller's */
    bool sealed;      /* the last range takes no more */
    size_t count;
    struct iovec list[ADVISE_BATCH_RANGES];
};

/* The kernel holds the mmap lock for a whole range; this is half of what a walk's read covers. */
#define MAX_RANGE_BYTES (32UL << 20)

/* A judgement: a range costs the tenant a TLB shootdown, dearer than clearing a few idle pages. */
#define CLEAR_GAP_BYTES (32 * PAGE_BYTES)

/* Leaves the list as it is, which is too large to zero for nothing. */
static inline void ranges_init(struct ranges *ranges, int advice, int pid_fd)
{
    ranges->advice = advice;
    ranges->pid_fd = pid_fd;
    ranges->max_gap = ranges->count = 0;
    ranges->sealed = false;
}

void ranges_start(struct ranges *ranges, uint64_t address, uint64_t bytes);

/* Addresses must rise. Inline, because it runs for every page that is in use. */
static inline void ranges_add(struct ranges *ranges, uint64_t address, uint64_t bytes)
{
    if (ranges->count && !ranges->sealed) {
        struct iovec *last = &ranges->list[ranges->count - 1];
        uint64_t offset = address - (uint64_t)last->iov_base;

        if (offset - last->iov_len <= ranges->max_gap && offset < MAX_RANGE_BYTES) {
            last->iov_len = offset + bytes;
            return;
        }
    }
    ranges_start(ranges, address, bytes);
}

/* Keeps the next page out of the last range, as something that must be left alone lies between. */
static inline void ranges_seal(struct ranges *ranges)
{
    ranges->sealed = true;
}

void ranges_flush(struct ranges *ranges);
