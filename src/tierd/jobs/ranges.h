/* Gathers pages into address ranges, and gives one process advice about them in batches. */
#pragma once

#include "kernel/pages.h"

struct ranges {
    int advice;
    uint64_t max_gap; /* pages this close share a range, and the advice covers those between */
    pid_t pid;
    bool sealed; /* the last range takes no more */
    size_t count;
    struct iovec list[ADVISE_BATCH_RANGES];
};

/* Addresses must rise within a process. */
void ranges_add(struct ranges *ranges, pid_t pid, uint64_t address, uint64_t bytes);

/* Keeps the next page out of the last range, as something that must be left alone lies between. */
static inline void ranges_seal(struct ranges *ranges)
{
    ranges->sealed = true;
}

void ranges_flush(struct ranges *ranges);
