/* Chooses how a process's accessed bits are cleared: by MADV_COLD, or by clear_refs at its end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct run;
struct sweep;

/* Zero at the start of each process. */
struct clearing {
    uint64_t touched_bytes, touched_before; /* to be cleared; and that before the last run */
    uint64_t advised_entries;
    bool in_bulk;               /* the rest is left to clear_refs */
    uint64_t stubborn_bytes[2]; /* touched, and left to clear_refs: anonymous, and file-backed */
    uint64_t anchor;            /* for tlb_flush() */
};

/* Before the pages of each run. */
void clearing_meet_run(struct clearing *clearing, const struct sweep *sweep, const struct run *run);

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

/* Clears what was left to clear_refs, if that is worth it. */
void clearing_finish(const struct clearing *clearing, const struct sweep *sweep, pid_t pid);
