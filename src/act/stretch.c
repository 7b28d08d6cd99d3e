#include "act/stretch.h"

#include "act/sweep.h"
#include "heat/picker.h"
#include "kernel/host.h"

/* A judgement. An allocator puts an index, which is in use all over, among the data it leads to. */
#define STRAY_PART 16

struct stretches {
    struct stretch {
        pid_t pid;
        uint64_t start, end;
        uint64_t bytes; /* in memory */
    } last, longest;
};

/* Its unused bytes in memory, or UNLIMITED if more than a few strays have been in use. */
static uint64_t unused_bytes(const struct sweep *sweep, const struct run *run)
{
    unsigned used = 0, unused = 0;

    for (unsigned i = 0; i < run->count; i++) {
        uint64_t pfn = run_pfn(sweep, run, i);

        if (!pfn)
            continue;
        if (!run_touched(sweep, run, i) && history_get(sweep->job->history, pfn) == HEAT_UNUSED)
            unused++;
        else if (++used > run->count / STRAY_PART)
            return UNLIMITED;
    }
    return unused * run_page_bytes(run);
}

static bool follow_batch(struct sweep *sweep, struct owner *process)
{
    const struct scratch *scratch = sweep->job->port.scratch;
    struct stretches *stretches = sweep->context;
    struct stretch *last = &stretches->last;

    for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++) {
        uint64_t bytes = unused_bytes(sweep, run);

        if (bytes == UNLIMITED || last->pid != process->pid || last->end != run->address)
            *last = (struct stretch){process->pid, .start = run->address};
        if (bytes == UNLIMITED)
            continue;
        last->end = run->address + run->count * run_page_bytes(run);
        last->bytes += bytes;
        if (last->bytes > stretches->longest.bytes)
            stretches->longest = *last;
    }
    return true;
}

void stretch_aim(struct job *job, uint64_t bytes)
{
    uint64_t started_us = host_thread_cpu_us(), margin;
    struct stretches stretches = {};
    const struct stretch *longest = &stretches.longest;

    sweep_run(&(struct sweep){
        .job = job,
        .at = &(struct position){},
        .cpu_deadline_us = started_us + job->order.walk_cpu_us,
        .stride = 1,
        .batch = follow_batch,
        .context = &stretches,
    });
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
    /* What has gone already is in its middle. */
    margin = sub_sat(longest->bytes, bytes) / 2 / HUGE_BYTES * HUGE_BYTES;
    if (longest->bytes)
        job->space->searches[PREFER_COLD].at =
            (struct position){longest->pid, .address = longest->start + margin};
}
