#include "tierd/jobs/probe.h"

bool probe_batch(struct sweep *sweep, struct process *process)
{
    const struct scratch *scratch = sweep->tools->port.scratch;
    uint32_t slow = sweep->job->layout->topology.slow;

    (void)process;
    for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++)
        for (unsigned i = 0; i < run->count; i++) {
            uint64_t pfn = run_touched(sweep, run, i) ? run_pfn(sweep, run, i) : 0;

            if (pfn && ((uint64_t)slow >> sweep_node(sweep, pfn) & 1) &&
                history_get(sweep->tools->history, pfn) <= HEAT_IDLE)
                sweep->job->scan.tally.outcome.woken_bytes += run_page_bytes(run) * sweep->stride;
        }
    return true;
}
