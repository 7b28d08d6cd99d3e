#include "act/damon.h"

#include "kernel/walker.h"
#include "take.h"

/* `entries` has the place in the scratch of each frame's entry. */
static bool mend(const struct job *job, const uint16_t *entries, unsigned count)
{
    struct scratch *scratch = job->port.scratch;
    bool hot = false;

    walker_describe(&job->port, count);
    for (unsigned i = 0; i < count; i++)
        if (scratch->frames[i].slot != NO_SLOT && (scratch->frames[i].flags & FRAME_BIT_TAKEN)) {
            scratch->entries[entries[i]] |= PTE_ACCESSED;
            hot |= history_get(job->history, scratch->frames[i].pfn) >= HEAT_HOT;
        }
    return hot;
}

bool damon_mend(struct sweep *sweep)
{
    struct scratch *scratch = sweep->job->port.scratch;
    uint16_t entries[SCRATCH_FRAMES];
    unsigned count = 0;
    bool hot = false;

    for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++)
        for (unsigned i = 0; i < run->count; i++) {
            uint64_t pfn = run_touched(sweep, run, i) ? 0 : run_pfn(sweep, run, i);

            if (!pfn ||
                (!(run->flags & RUN_HUGE) && history_get(sweep->job->history, pfn) < HEAT_TOUCHED))
                continue;
            scratch->frames[count].pfn = pfn;
            entries[count++] = (uint16_t)(run->first + i);
            if (count == SCRATCH_FRAMES)
                hot |= mend(sweep->job, entries, TAKE(count, 0));
        }
    return mend(sweep->job, entries, count) || hot;
}
