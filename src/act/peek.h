/* Takes a scan's glimpses: clears a group of accessed bits, waits, and reads them again. */
#pragma once

#include "act/ranges.h"
#include "act/sweep.h"
#include "kernel/priority.h"

/* The pages of one batch that are about to be cleared together. */
struct peek {
    struct sweep *sweep;
    struct ranges *to_clear;
    unsigned first_run, end_run; /* of the batch */
    unsigned entries;
    struct priority priority; /* to go back to, if it has been raised for this batch */
    uint64_t
        members[(SCRATCH_ENTRIES + TABLE_ENTRIES) / 64]; /* a bit for each entry of the batch */
};

/* Adds a page that is in `to_clear`, of the run that was last passed to peek_at_run(). */
static inline void peek_add(struct peek *peek, unsigned entry)
{
    peek->members[entry / 64] |= UINT64_C(1) << entry % 64;
    peek->entries++;
}

/* Before each run of a batch, and with the count of runs after the last. Ends a group when due. */
void peek_at_run(struct peek *peek, unsigned run);
