#include "act/peek.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "act/guests.h"
#include "act/members.h"
#include "act/ranges.h"
#include "heat/glimpse.h"
#include "heat/shared.h"
#include "heat/window.h"
#include "kernel/cache.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "take.h"

#define LEAST_HUGE_PAGES 1024 /* that go through their rounds together, and so share the pauses */

/* Runs that are cleared together. */
struct group {
    const struct shelved_run *first, *end;
    enum page_size size;
};

static void read_marks(const struct peek *peek, const struct run *run, bool take)
{
    const struct job *job = peek->sweep->job;

    cache_read_run(&job->port, (struct cache_run){run->source, run->address, job->order.slot, take},
                   &job->port.scratch->entries[take ? 0 : run->first]);
}

static void clear_processes(struct peek *peek, struct group group)
{
    struct job *job = peek->sweep->job;
    struct ranges ranges;
    uint64_t last_end = 0;

    ranges_init(&ranges, MADV_COLD, -1);
    for (const struct shelved_run *at = group.first; at < group.end; at++) {
        const struct peek_process *process = &peek->processes[at->process];
        uint64_t bytes = run_page_bytes(&at->run);

        if (at == group.first || at->process != at[-1].process || at->clearer != at[-1].clearer) {
            ranges_flush(&ranges);
            ranges.pid_fd = process->pid_fd;
            job->inside = process->pid;
            if (at->clearer == CLEARER_BULK)
                bulk_clear(job, process->pid, process->pid_fd, process->bulk, peek->priority.size);
        }
        if (at->run.address !=
            TAKE(last_end, at->plain ? at->run.address + at->run.count * bytes : 0))
            ranges_seal(&ranges);
        ranges.max_gap = at->plain ? CLEAR_GAP_BYTES : 0;
        for (unsigned i = 0, count;
             at->clearer == CLEARER_ADVICE && (count = shelf_next_folio(at, &i)); i += count)
            ranges_add(&ranges, at->run.address + i * bytes, count * bytes);
    }
    ranges_flush(&ranges);
}

static void clear_group(struct peek *peek, struct group group)
{
    if (group.first->clearer != CLEARER_MARKS)
        clear_processes(peek, group);
    for (; group.first < group.end && group.first->clearer == CLEARER_MARKS; group.first++)
        read_marks(peek, &group.first->run, true);
}

/* Reads the first of a group's runs into the scratch again, as many as fit. Returns their end. */
static const struct shelved_run *read_again(struct peek *peek, struct group group)
{
    struct scratch *scratch = peek->sweep->job->port.scratch;
    enum clearer clearer = group.first->clearer;
    unsigned entries = 0, runs = 0;

    for (; group.first < group.end && runs < SCRATCH_RUNS && entries < SCRATCH_ENTRIES; runs++) {
        scratch->runs[runs] = group.first++->run;
        scratch->runs[runs].first = (uint16_t)entries;
        entries += scratch->runs[runs].count;
        if (clearer == CLEARER_MARKS)
            read_marks(peek, &scratch->runs[runs], false);
    }
    if (clearer != CLEARER_MARKS)
        walker_reread(&peek->sweep->job->port, runs);
    if (clearer == CLEARER_AGEING)
        guests_read_ages(peek->sweep, runs, false);
    return group.first;
}

/* Of the runs that are in the scratch. */
static struct window_count count_touched(const struct peek *peek, struct group group)
{
    const struct run *run = peek->sweep->job->port.scratch->runs;
    struct window_count found = {};

    for (const struct shelved_run *at = group.first; at < group.end; at++, run++)
        for (unsigned i = 0, count; (count = shelf_next_folio(at, &i)); i += count) {
            found.pages++;
            found.touched += run_any_touched(peek->sweep, run, i, count);
        }
    return found;
}

static void grade_run(const struct peek *peek, const struct shelved_run *at, const struct run *run,
                      enum page_size size, struct glimpse *glimpse)
{
    struct sweep *sweep = peek->sweep;
    struct job *job = sweep->job;

    for (unsigned i = 0, count; (count = shelf_next_folio(at, &i)); i += count) {
        uint64_t pfn = run_pfn(sweep, run, i);
        unsigned node = pfn ? sweep_node(sweep, pfn) : MAX_NODES;
        bool slow = (uint64_t)job->layout.topology.slow >> node & 1;
        struct sighting page = {
            .pfn = pfn,
            .bytes = count * run_page_bytes(run),
            .size = size,
            .node = slow ? (unsigned)at->home : node,
            .tier = slow ? TIER_SLOW : TIER_LOCAL,
            .touched = run_any_touched(sweep, run, i, count),
        };

        if (page.node >= MAX_NODES)
            continue;
        if (entry_bit(&at->shared, i))
            shared_note_glimpse(&job->space->scan.tally, job->history, page, peek->round);
        else
            glimpse_page(glimpse, &job->space->scan.tally, job->history, page);
    }
}

/* The first of the runs, up to `read_end`, are in the scratch already. */
static void grade_group(struct peek *peek, struct group group, const struct shelved_run *read_end)
{
    struct glimpse glimpse = {};

    for (;; read_end = read_again(peek, group)) {
        for (const struct run *run = peek->sweep->job->port.scratch->runs; group.first < read_end;)
            grade_run(peek, group.first++, run++, group.size, &glimpse);
        if (group.first == group.end)
            break;
    }
    glimpse_end(&glimpse, &peek->sweep->job->space->scan.tally);
}

/* Waiting ends a slice as work does, so that the worker is soon free for others. */
static void pause_for(struct peek *peek, uint64_t wait_us)
{
    if (wait_us)
        usleep((unsigned)wait_us);
    peek->sweep->cpu_deadline_us = sub_sat(peek->sweep->cpu_deadline_us, wait_us);
}

/* A process's few private pages may come first in the group of its shared ones. */
static bool has_bulk(struct group group)
{
    while (group.first < group.end && group.first->clearer != CLEARER_BULK)
        group.first++;
    return group.first < group.end;
}

static void take_glimpse(struct peek *peek, struct group group, unsigned entries, struct lull *lull)
{
    struct job *job = peek->sweep->job;
    struct window window = {job->order.scan.pass.window_us[group.size], .entries = entries,
                            .by_process = has_bulk(group)};
    struct group read = group;
    struct window_count found;
    enum window_step step;
    uint64_t began_us;

    if (window_is_short(&window) && !peek->priority.size)
        peek->priority = priority_raise();
    began_us = host_now_us();
    clear_group(peek, group);
    window_open(&window, host_now_us() - began_us);
    job->space->group_entries[group.size] = window.next_entries;
    job->space->scan.tally.outcome.timed[group.size][window_is_least(&window)] += entries;
    do {
        began_us = host_now_us();
        pause_for(peek, window.wait_us);
        read.end = read_again(peek, group);
        began_us = host_now_us() - began_us;
        found = count_touched(peek, read);
        step = window_judge(&window, began_us, found);
    } while (step == WINDOW_EXTEND);
    if (!glimpse_lull_goes_on(lull, found) && step == WINDOW_COUNT)
        grade_group(peek, group, read.end);
}

/* Ageing takes as long as the pages of a node do, which must not make one node's window longer. */
static void take_aged_glimpse(struct peek *peek, struct group group)
{
    struct job *job = peek->sweep->job;

    if (members_age(job, max_u64(job->order.scan.pass.window_us[group.size],
                                 job->space->scan.tally.outcome.least_window_us)) >= 0)
        grade_group(peek, group, read_again(peek, group));
}

/* Whether the next run belongs in a group that has `entries`, and ends with the one before it. */
static bool joins(const struct peek *peek, const struct shelved_run *next, unsigned entries,
                  enum page_size size)
{
    const struct shelved_run *last = next - 1;

    if ((next->clearer == CLEARER_MARKS) != (last->clearer == CLEARER_MARKS))
        return false;
    /* One clearing reaches all the stubborn pages of a process, and one ageing all of a tenant. */
    return entries < peek->sweep->job->space->group_entries[size] ||
           next->clearer == CLEARER_AGEING ||
           (next->clearer == CLEARER_BULK && last->clearer == CLEARER_BULK &&
            next->process == last->process);
}

/* Takes the glimpses of the runs up to `end`. Returns the end of those that met the lull. */
static const struct shelved_run *take_groups(struct peek *peek, enum page_size size,
                                             const struct shelved_run *end, struct lull *lull)
{
    const struct shelved_run *lull_end = peek->waiting[size].runs;

    for (struct group group = {lull_end, lull_end, size};
         group.end < end && !peek->sweep->job->cancelled; group.first = group.end) {
        unsigned entries = 0;

        do
            entries += group.end++->entries;
        while (group.end < end && joins(peek, group.end, entries, size));
        if (group.first->clearer == CLEARER_AGEING) {
            take_aged_glimpse(peek, group);
            continue;
        }
        take_glimpse(peek, group, entries, lull);
        lull_end = lull->most_part > 0 ? group.end : lull_end;
    }
    return lull_end;
}

/* Returns whether it counted. */
static bool take_round(struct peek *peek, enum page_size size, unsigned spares_left)
{
    const struct shelf *shelf = &peek->waiting[size];
    const struct shelved_run *end = shelf->runs + shelf->count, *lull_end;
    struct lull lull =
        glimpse_begin_lull(&peek->sweep->job->order.scan.pass, size, shelf->entries, spares_left);

    lull_end = take_groups(peek, size, end, &lull);
    if (lull_end < end)
        take_groups(peek, size, lull_end, &lull);
    priority_restore(TAKE(peek->priority, (struct priority){}));
    return lull_end < end;
}

static void take_all(struct peek *peek, enum page_size size)
{
    struct job *job = peek->sweep->job;
    unsigned rounds = size == PAGE_HUGE ? job->order.scan.pass.huge_rounds : 1;
    struct scratch *scratch = job->port.scratch;
    struct walked_task task = scratch->task;
    uint64_t cursor = scratch->cursor;
    unsigned spares = job->order.scan.pass.spare_rounds;

    for (peek->round = 0; peek->waiting[size].count && peek->round < rounds;) {
        uint64_t began_us = host_now_us();
        bool counted = take_round(peek, size, spares);

        if (counted)
            peek->round++;
        else if (!spares--)
            break;
        if (peek->round < rounds)
            pause_for(peek, glimpse_pause_us(host_now_us() - began_us, !counted, began_us));
    }
    shelf_clear(&peek->waiting[size]);
    /* A flush of the TLB looks at its process. */
    scratch->task = task;
    scratch->cursor = cursor;
}

uint8_t peek_meet_process(struct peek *peek, pid_t pid)
{
    if (!peek->process_count || peek->processes[peek->process_count - 1].pid != pid)
        peek->processes[peek->process_count++] =
            (struct peek_process){pid, .pid_fd = fcntl(peek->sweep->pid_fd, F_DUPFD_CLOEXEC, 0)};
    return (uint8_t)(peek->process_count - 1);
}

void peek_add_stubborn(struct peek *peek, pid_t pid, struct shelf *shelf, enum page_size size,
                       struct bulk_clear bulk)
{
    uint8_t process = peek_meet_process(peek, pid);

    peek->processes[process].bulk = bulk;
    for (struct shelved_run *run = shelf->runs; run < shelf->runs + shelf->count; run++) {
        run->process = process;
        shelf_add(&peek->waiting[size], run);
    }
}

void peek_take_aged(struct peek *peek, struct shelf *shelf, enum page_size size)
{
    peek->waiting[size] = TAKE(*shelf, (struct shelf){});
    take_all(peek, size);
}

void peek_take_due(struct peek *peek)
{
    if (peek->process_count == PEEK_PROCESSES)
        peek_finish(peek);
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        if (peek->waiting[size].count >= SHELF_MOST_RUNS ||
            peek->waiting[size].entries >=
                max_u64(peek->sweep->job->space->group_entries[size],
                        size == PAGE_HUGE ? LEAST_HUGE_PAGES : SCRATCH_ENTRIES))
            take_all(peek, size);
}

void peek_finish(struct peek *peek)
{
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        take_all(peek, size);
    while (peek->process_count)
        close(peek->processes[--peek->process_count].pid_fd);
}
