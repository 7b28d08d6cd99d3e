#include "act/peek.h"

#include <string.h>
#include <unistd.h>

#include "heat/glimpse.h"
#include "heat/window.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "take.h"

static bool is_member(const struct peek *peek, unsigned entry)
{
    return peek->members[entry / 64] >> entry % 64 & 1;
}

static unsigned count_touched(const struct peek *peek)
{
    const struct scratch *scratch = peek->sweep->job->port.scratch;
    const struct run *last = &scratch->runs[peek->end_run - 1];
    unsigned count = 0;

    for (unsigned i = scratch->runs[peek->first_run].first; i < last->first + last->count; i++)
        count += (scratch->entries[i] & PTE_ACCESSED) && is_member(peek, i);
    return count;
}

static void grade_pages(const struct peek *peek)
{
    struct sweep *sweep = peek->sweep;
    struct job *job = sweep->job;
    struct glimpse glimpse = {};
    int home = sweep_home(sweep);

    for (unsigned r = peek->first_run; r < peek->end_run; r++) {
        const struct run *run = &job->port.scratch->runs[r];

        for (unsigned i = 0; i < run->count; i++) {
            uint64_t pfn = is_member(peek, run->first + i) ? run_pfn(sweep, run, i) : 0;
            unsigned node = pfn ? sweep_node(sweep, pfn) : MAX_NODES;
            bool slow = (uint64_t)job->layout.topology.slow >> node & 1;

            if (node < MAX_NODES && (!slow || home >= 0))
                glimpse_page(
                    &glimpse, &job->space->scan.tally, job->history,
                    (struct sighting){pfn, run_page_bytes(run), slow ? (unsigned)home : node,
                                      slow ? TIER_SLOW : TIER_LOCAL, run_touched(sweep, run, i)});
        }
    }
    glimpse_end(&glimpse, &job->space->scan.tally);
}

static void take_glimpse(struct peek *peek, bool huge)
{
    struct job *job = peek->sweep->job;
    struct window window = {job->order.scan.pass.window_us[huge], .entries = peek->entries};
    enum window_step step;
    uint64_t began_us;

    if (window_is_short(&window) && !peek->priority.size)
        peek->priority = priority_raise();
    began_us = host_now_us();
    ranges_flush(peek->to_clear);
    window_open(&window, host_now_us() - began_us);
    job->space->group_entries[huge] = window.next_entries;
    do {
        began_us = host_now_us();
        if (window.wait_us)
            usleep((unsigned)window.wait_us);
        /* Waiting ends a slice as work does, so that the worker is soon free for others. */
        peek->sweep->cpu_deadline_us = sub_sat(peek->sweep->cpu_deadline_us, window.wait_us);
        walker_reread(&job->port, peek->first_run, peek->end_run);
        step = window_judge(&window, host_now_us() - began_us, count_touched(peek));
    } while (step == WINDOW_EXTEND);
    if (step == WINDOW_COUNT)
        grade_pages(peek);
}

void peek_at_run(struct peek *peek, unsigned run)
{
    const struct job *job = peek->sweep->job;
    const struct scratch *scratch = job->port.scratch;
    bool huge = peek->entries && (scratch->runs[peek->first_run].flags & RUN_HUGE);

    peek->end_run = run;
    if (peek->entries &&
        (run == scratch->run_count || peek->entries >= job->space->group_entries[huge] ||
         huge != !!(scratch->runs[run].flags & RUN_HUGE))) {
        take_glimpse(peek, huge);
        memset(peek->members, 0, sizeof(peek->members));
        peek->entries = 0;
    }
    if (run == scratch->run_count)
        priority_restore(TAKE(peek->priority, (struct priority){}));
    if (!peek->entries)
        peek->first_run = run;
}
