/* Chooses how a process's accessed bits are cleared: by MADV_COLD, or by clear_refs at its end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zero at the start of each process. */
struct clearing {
    uint64_t touched_bytes, touched_before; /* to be cleared; and that before the last run */
    uint64_t advised_entries;
    uint64_t entries[2];        /* that clear_refs would go through: anonymous, and file-backed */
    bool in_bulk;               /* the rest is left to clear_refs */
    uint64_t stubborn_bytes[2]; /* touched, and left to clear_refs: anonymous, and file-backed */
};

/*
 * Before the pages of each run of `entries`, in a process that has `table_bytes` of page tables.
 * clear_refs may stand in for advice in one of up to `bulk_limit` bytes.
 */
void clearing_meet_run(struct clearing *clearing, unsigned entries, bool file, uint64_t table_bytes,
                       uint64_t bulk_limit);

/* Takes a page whose bit is to be cleared. Returns whether the caller must advise it as cold. */
static inline bool clearing_note(struct clearing *clearing, uint64_t bytes, bool stubborn,
                                 bool file)
{
    clearing->touched_bytes += bytes;
    if (!stubborn && !clearing->in_bulk)
        return true;
    clearing->stubborn_bytes[file] += bytes;
    return false;
}

/* At the end: whether so many bytes are worth a clear_refs by themselves. */
bool clearing_is_worth(const struct clearing *clearing, uint64_t bytes);

/* At the end: whether the file-backed, or else the anonymous, pages are worth a clear_refs. */
bool clearing_is_due(const struct clearing *clearing, bool file);

/* At the end: whether clear_refs of those kinds would hold the process up for too long. */
bool clearing_is_too_long(const struct clearing *clearing, bool anonymous, bool file,
                          uint64_t limit);
