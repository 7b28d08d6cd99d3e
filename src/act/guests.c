#include "act/guests.h"

#include "kernel/walker.h"

static void read_run(struct sweep *sweep, const struct run *run, bool keep_own_bits)
{
    struct scratch *scratch = sweep->job->port.scratch;

    for (unsigned i = 0; i < run->count; i++)
        scratch->frames[i].pfn = run_pfn(sweep, run, i);
    walker_describe(&sweep->job->port, run->count);
    for (unsigned i = 0; i < run->count; i++) {
        __u64 *entry = &scratch->entries[run->first + i];

        if (!keep_own_bits)
            *entry &= ~PTE_ACCESSED;
        if (scratch->frames[i].slot != NO_SLOT && (scratch->frames[i].flags & FRAME_YOUNG))
            *entry |= PTE_ACCESSED;
    }
}

void guests_read_ages(struct sweep *sweep, unsigned count, bool keep_own_bits)
{
    struct scratch *scratch = sweep->job->port.scratch;

    scratch->asks_age = true;
    for (const struct run *run = scratch->runs; run < scratch->runs + count; run++)
        if (!(run->flags & (RUN_AGELESS | RUN_CACHE)))
            read_run(sweep, run, keep_own_bits);
    scratch->asks_age = false;
}
