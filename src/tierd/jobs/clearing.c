#include "tierd/jobs/clearing.h"

#include "kernel/pages.h"
#include "kernel/tlb.h"
#include "tierd/jobs/sweep.h"
#include "units.h"

/* clear_refs covers a whole process, so a few shared library pages are not worth it. */
#define STUBBORN_LEAST (256 * KIB)
#define STUBBORN_PART 16
/*
 * clear_refs is up to ten times as cheap for a page, but holds the mmap lock for writing all
 * through the process. So it takes over after this many entries, in a process of up to about 4 GiB.
 */
#define BULK_AFTER_ENTRIES 2048
#define BULK_MOST_TABLE_BYTES (8 * MIB)

void clearing_meet_run(struct clearing *clearing, const struct sweep *sweep, const struct run *run)
{
    unsigned last = run->count - 1U;

    if (!(run->flags & (RUN_HUGE | RUN_LOCKED))) {
        if (!run_pfn(sweep, run, 0))
            clearing->anchor = run->address;
        else if (!run_pfn(sweep, run, last))
            clearing->anchor = run->address + last * PAGE_BYTES;
    }
    /* Near enough: the last run had pages to clear, and this one is as long. */
    if (clearing->touched_bytes != clearing->touched_before)
        clearing->advised_entries += run->count;
    clearing->touched_before = clearing->touched_bytes;
    clearing->in_bulk = sweep->job->scan.may_bulk &&
                        clearing->advised_entries >= BULK_AFTER_ENTRIES &&
                        sweep->tools->port.scratch->task.table_bytes <= BULK_MOST_TABLE_BYTES;
}

void clearing_finish(const struct clearing *clearing, const struct sweep *sweep, pid_t pid)
{
    uint64_t least =
        clearing->in_bulk ? 1 : max_u64(STUBBORN_LEAST, clearing->touched_bytes / STUBBORN_PART);
    bool anonymous = clearing->stubborn_bytes[0] >= least;
    bool file = clearing->stubborn_bytes[1] >= least;

    if (!anonymous && !file)
        return;
    pages_clear_accessed(pid, anonymous, file);
    if (clearing->anchor)
        tlb_flush(&sweep->tools->port, pid, clearing->anchor);
}
