/* The scan job: reads accessed bits into the heat history, and clears those that were set. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "act/members.h"
#include "act/peek.h"
#include "act/ranges.h"
#include "heat/glimpse.h"
#include "heat/shared.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "units.h"

#define SAMPLES_PER_RUN (SCRATCH_FRAMES / SCRATCH_RUNS) /* frames that are asked about */
#define ROTATION_STEP 37 /* entries; a prime, so that every one of a table gets its turn */

struct scan {
    struct sweep sweep;
    struct scan_progress *pass;
    const struct topology *topology;
    struct ranges to_clear;
    struct peek peek;
    pid_t pid; /* of this batch */
    int home;
};

static void note_foreign(struct scan *scan, unsigned slot, uint64_t bytes)
{
    ranges_seal(&scan->to_clear);
    if (slot != NO_SLOT)
        foreign_note(&scan->pass->process.foreign, slot, bytes);
}

/* What is the same for many pages of a run. */
struct page_kind {
    unsigned node; /* as in struct sighting */
    enum tier tier;
    enum page_size size;
    bool plain;    /* all of its run is like it */
    int unmovable; /* an enum unmovable, or -1 */
    bool counted;  /* a slow page that cannot come up is no demand */
    bool shared;
    bool stubborn; /* MADV_COLD would skip it, or split it */
};

/* `entries` is how many of the run map the folio, side by side. */
static struct page_kind kind_of(const struct scan *scan, const struct run *run,
                                const struct frame *frame, unsigned node, unsigned entries)
{
    const struct topology *topology = scan->topology;
    bool slow = topology->slow & node_bit(node);
    uint32_t across = slow ? topology->fast : topology->slow;
    struct page_kind kind = {
        .node = slow ? (unsigned)scan->home : node,
        .tier = slow ? TIER_SLOW : TIER_LOCAL,
        .size = run_page_size(run, frame),
        .unmovable = -1,
        .shared = frame->flags & FRAME_SHARED,
    };

    if (frame->flags & FRAME_PINNED)
        kind.unmovable = UNMOVABLE_PINNED;
    else if (across && !(run->policy_nodes & across))
        kind.unmovable = UNMOVABLE_MBIND;
    kind.counted = !slow || (kind.unmovable < 0 && scan->home >= 0);
    /* Other entries may map the rest of it, or all of it again. */
    if (kind.size == PAGE_MID && (entries != frame->pages || !(frame->flags & FRAME_EXCLUSIVE)))
        kind.shared = true;
    kind.stubborn = kind.shared || (run->flags & RUN_LOCKED);
    return kind;
}

/* Puts a page by for a glimpse, which will also clear it. Returns whether there was room. */
static bool shelve(struct scan *scan, const struct run *run, unsigned index, unsigned entries,
                   const struct page_kind *kind)
{
    struct shelf *shelf = kind->stubborn ? &scan->pass->process.stubborn[kind->size]
                                         : &scan->peek.waiting[kind->size];
    struct shelved_run *last = shelf->count ? &shelf->runs[shelf->count - 1] : NULL;
    uint64_t tables = scan->sweep.job->port.scratch->task.table_bytes / PAGE_BYTES;

    if (!last || last->run.source != run->source || last->stubborn != kind->stubborn) {
        /* A shelf does not hold all of a large process, so its tables take turns. */
        if (kind->stubborn &&
            (shelf->count >= SHELF_MOST_RUNS ||
             (run->address / HUGE_BYTES + scan->pass->number) % (tables / SHELF_MOST_RUNS + 1)))
            return false;
        last = shelf_add(
            shelf, &(struct shelved_run){
                       *run,
                       .home = (int8_t)scan->home,
                       .process = kind->stubborn ? 0 : peek_meet_process(&scan->peek, scan->pid),
                       .plain = kind->plain,
                       .stubborn = kind->stubborn,
                   });
    }
    if (last)
        shelf_note(shelf, last, index, entries, kind->shared);
    return last != NULL;
}

/* Takes the folio that starts at `page.pfn`, and that `entries` of a run map from `index` on. */
__attribute__((always_inline)) static inline void note_page(struct scan *scan,
                                                            const struct run *run, unsigned index,
                                                            unsigned entries, struct sighting page,
                                                            const struct page_kind *kind)
{
    struct history *history = scan->sweep.job->history;
    uint64_t bytes = entries * run_page_bytes(run);
    struct scan_progress *pass = scan->pass;
    bool clear, advise;

    if (kind->unmovable >= 0)
        pass->found.unmovable_bytes[kind->unmovable] += bytes;
    if (kind->stubborn)
        ranges_seal(&scan->to_clear);
    if (!kind->counted)
        return;
    clear = kind->shared ? shared_note_page(&pass->tally, history, page)
                         : tally_page(&pass->tally, history, page);
    if (kind->tier == TIER_SLOW)
        pass->process.slow_bytes += bytes;
    advise = clear &&
             clearing_note(&pass->process.clearing, bytes, kind->stubborn, run->flags & RUN_FILE);
    /* A busy shared page may be touched next by any of its processes. */
    if (pass->tally.pass.window_us[kind->size] && (clear || kind->shared) &&
        glimpse_wants(&pass->tally, kind->size, history_get(history, page.pfn)) &&
        shelve(scan, run, index, entries, kind))
        return;
    if (advise)
        ranges_add(&scan->to_clear, run->address + index * PAGE_BYTES, bytes);
}

/* The quick way, for a run whose sampled pages are all like `sample`. */
static void scan_uniform_run(struct scan *scan, const struct run *run, const struct frame *sample)
{
    struct page_kind kind = {};
    unsigned kind_node = MAX_NODES;

    if (sample->slot != scan->sweep.job->order.slot) {
        note_foreign(scan, sample->slot, run->count * run_page_bytes(run));
        return;
    }
    if (run->flags & RUN_HUGE)
        scan->pass->tally.has_huge_pages = true;
    for (unsigned i = 0; i < run->count; i++) {
        uint64_t pfn = run_pfn(&scan->sweep, run, i);
        unsigned node = !pfn                    ? MAX_NODES
                        : run->flags & RUN_HUGE ? sample->node
                                                : sweep_node(&scan->sweep, pfn);

        if (node == MAX_NODES)
            continue;
        if (node != kind_node) {
            kind = kind_of(scan, run, sample, kind_node = node, 1);
            kind.plain = true;
        }
        note_page(scan, run, i, 1,
                  (struct sighting){pfn, run_page_bytes(run), kind.size, kind.node, kind.tier,
                                    run_touched(&scan->sweep, run, i)},
                  &kind);
    }
}

/* Asks the kernel about every page. A folio moves as one, so it is touched if any of it is. */
static void scan_mixed_run(struct scan *scan, const struct run *run)
{
    struct frame *frames = scan->sweep.job->port.scratch->frames;
    uint16_t indices[TABLE_ENTRIES];
    unsigned count = 0;

    for (uint16_t i = 0; i < run->count; i++)
        if ((frames[count].pfn = run_pfn(&scan->sweep, run, i)))
            indices[count++] = i;
    walker_describe(&scan->sweep.job->port, count);

    for (unsigned first = 0, end; first < count; first = end) {
        const struct frame *frame = &frames[first];
        struct page_kind kind;
        bool touched = false;

        for (end = first; end < count && frames[end].pfn == frame->pfn &&
                          indices[end] == indices[first] + end - first;
             end++)
            touched |= run_touched(&scan->sweep, run, indices[end]);
        if (frame->slot != scan->sweep.job->order.slot) {
            note_foreign(scan, frame->slot, (end - first) * PAGE_BYTES);
            continue;
        }
        if (frame->pages >= TABLE_ENTRIES)
            scan->pass->tally.has_huge_pages = true;
        kind = kind_of(scan, run, frame, frame->node, end - first);
        note_page(scan, run, indices[first], end - first,
                  (struct sighting){frame->pfn, frame->pages * PAGE_BYTES, kind.size, kind.node,
                                    kind.tier, touched},
                  &kind);
    }
}

/* Puts a few of a run's frames in `frames`, from places that differ in each pass. */
static unsigned sample_run(const struct scan *scan, const struct run *run, struct frame *frames)
{
    unsigned count = 0;

    for (unsigned part = 0; part < SAMPLES_PER_RUN; part++) {
        unsigned first = run->count * part / SAMPLES_PER_RUN;
        unsigned size = run->count * (part + 1) / SAMPLES_PER_RUN - first;

        for (unsigned i = 0; i < size; i++) {
            frames[count].pfn =
                run_pfn(&scan->sweep, run, first + (i + scan->pass->rotation) % size);
            if (frames[count].pfn) {
                count++;
                break;
            }
        }
    }
    return count;
}

static bool are_alike(struct scan *scan, const struct run *run, const struct frame *frames,
                      unsigned count)
{
    for (unsigned i = 0; i < count && !(run->flags & RUN_HUGE); i++)
        if (frames[i].slot != frames[0].slot || frames[i].flags != frames[0].flags ||
            frames[i].pages > 1 || frames[i].node != sweep_node(&scan->sweep, frames[i].pfn))
            return false;
    return true;
}

static void meet_run(struct scan *scan, const struct run *run)
{
    struct scanned_process *process = &scan->pass->process;
    const struct job *job = scan->sweep.job;
    unsigned last = run->count - 1U;

    process->walked_bytes += run->count * run_page_bytes(run);
    clearing_meet_run(&process->clearing, run->count, job->port.scratch->task.table_bytes,
                      job->order.scan.may_bulk);
    if (run->flags & (RUN_HUGE | RUN_LOCKED))
        return;
    if (!run_pfn(&scan->sweep, run, 0))
        process->anchor = run->address;
    else if (!run_pfn(&scan->sweep, run, last))
        process->anchor = run->address + last * PAGE_BYTES;
}

/*
 * Asking the kernel who owns a page costs several times as much as reading its entry, and
 * neighbours nearly always agree. So only a few of each run are asked about, unless they differ.
 * Each page is asked about before it is moved.
 */
static bool scan_batch(struct sweep *sweep, struct process *process)
{
    struct scan *scan = sweep->context;
    struct scratch *scratch = sweep->job->port.scratch;
    struct frame samples[SCRATCH_FRAMES];
    unsigned starts[SCRATCH_RUNS + 1] = {};
    uint64_t last_end = 0;

    scan->pid = process->pid;
    scan->to_clear.pid_fd = sweep->pid_fd;
    scan->home = sweep_home(sweep);
    scan->pass->found.unmovable_bytes[UNMOVABLE_HUGETLB] += scratch->hugetlb_private_bytes;
    scan->pass->process.shared_hugetlb_bytes += scratch->hugetlb_shared_bytes;

    for (unsigned r = 0; r < scratch->run_count; r++)
        starts[r + 1] =
            starts[r] + sample_run(scan, &scratch->runs[r], scratch->frames + starts[r]);
    walker_describe(&sweep->job->port, starts[scratch->run_count]);
    memcpy(samples, scratch->frames, starts[scratch->run_count] * sizeof(*samples));

    for (unsigned r = 0; r < scratch->run_count; r++) {
        const struct run *run = &scratch->runs[r];

        if (run->address != last_end)
            ranges_seal(&scan->to_clear);
        last_end = run->address + run->count * run_page_bytes(run);
        meet_run(scan, run);
        if (starts[r] == starts[r + 1])
            continue;
        if (are_alike(scan, run, &samples[starts[r]], starts[r + 1] - starts[r]))
            scan_uniform_run(scan, run, &samples[starts[r]]);
        else
            scan_mixed_run(scan, run);
    }
    ranges_flush(&scan->to_clear);
    peek_take_due(&scan->peek);
    return true;
}

/* A probe only looks for idle slow pages that have come into use. */
static bool probe_batch(struct sweep *sweep, struct process *process)
{
    const struct scratch *scratch = sweep->job->port.scratch;
    uint64_t slow = sweep->job->layout.topology.slow;

    (void)process;
    for (const struct run *run = scratch->runs; run < scratch->runs + scratch->run_count; run++)
        for (unsigned i = 0; i < run->count; i++) {
            uint64_t pfn = run_touched(sweep, run, i) ? run_pfn(sweep, run, i) : 0;

            if (pfn && (slow >> sweep_node(sweep, pfn) & 1))
                tally_probed(&sweep->job->space->scan.tally, sweep->job->history, pfn,
                             run_page_bytes(run) * sweep->stride);
        }
    return true;
}

/* Clears what advice has not: as part of a glimpse if there are enough pages for one, or else now.
 */
static void clear_rest(struct scan *scan, pid_t pid)
{
    struct scanned_process *seen = &scan->pass->process;
    struct bulk_clear bulk = {clearing_is_due(&seen->clearing, false),
                              clearing_is_due(&seen->clearing, true), seen->anchor};
    bool glimpsed = false;

    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        struct shelf *shelf = &seen->stubborn[size];

        if (clearing_is_worth(&seen->clearing,
                              shelf->entries * (size == PAGE_HUGE ? HUGE_BYTES : PAGE_BYTES))) {
            for (size_t i = 0; i < shelf->count; i++)
                *(shelf->runs[i].run.flags & RUN_FILE ? &bulk.file : &bulk.anonymous) = true;
            peek_add_stubborn(&scan->peek, pid, shelf, size, bulk);
            glimpsed = true;
        }
        shelf_clear(shelf);
    }
    if (glimpsed)
        peek_take_due(&scan->peek);
    else
        bulk_clear(scan->sweep.job, pid, scan->sweep.pid_fd, bulk, false);
}

static void scan_process_done(struct sweep *sweep, struct process *process)
{
    struct scan_progress *pass = &sweep->job->space->scan;
    const struct scanned_process *seen = &pass->process;

    clear_rest(sweep->context, process->pid);
    process->all_local = !seen->slow_bytes;
    /* Processes that share hugetlb pages nearly always share the same ones. */
    pass->shared_hugetlb_bytes = max_u64(pass->shared_hugetlb_bytes, seen->shared_hugetlb_bytes);
    if (foreign_is_visit(&seen->foreign, seen->walked_bytes) &&
        pass->found.visit_count < MAX_VISITORS)
        pass->found.visits[pass->found.visit_count++] =
            (struct visit){process->pid, seen->foreign.slot};
    pass->process = (struct scanned_process){};
}

void scan_progress_release(struct scan_progress *progress)
{
    tally_release(&progress->tally);
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        shelf_clear(&progress->process.stubborn[size]);
}

void job_scan(struct job *job)
{
    const struct scan_request *request = &job->order.scan;
    struct scan_progress *pass = &job->space->scan;
    bool probe = request->pass.kind == PASS_PROBE;
    uint64_t started_us = host_thread_cpu_us();
    struct scan scan = {
        .pass = pass,
        .topology = &job->layout.topology,
        .to_clear = {.advice = MADV_COLD, .max_gap = CLEAR_GAP_BYTES},
        .peek = {.sweep = &scan.sweep},
    };

    if (request->first_slice) {
        scan_progress_release(pass);
        *pass = (struct scan_progress){.number = pass->number + !probe,
                                       .rotation = pass->rotation + (probe ? 1 : ROTATION_STEP)};
        tally_begin(&pass->tally, job->history, request->pass, host_now_us());
        if (!probe)
            members_list_processes(job, 0);
        if (pass_glimpses(&request->pass))
            usleep((unsigned)glimpse_lead_in_us(&request->pass, host_now_us() * ROTATION_STEP));
    }
    scan.sweep = (struct sweep){
        .job = job,
        .at = &pass->at,
        .cpu_deadline_us = host_thread_cpu_us() + job->order.walk_cpu_us,
        .stride = probe ? request->stride : 1,
        .phase = pass->rotation,
        .skip_all_local = probe,
        .advises = !probe,
        .batch = probe ? probe_batch : scan_batch,
        .process_done = probe ? NULL : scan_process_done,
        .context = &scan,
    };
    pass->found.finished = sweep_run(&scan.sweep);
    peek_finish(&scan.peek);
    if (pass->found.finished)
        shared_count(&pass->tally, job->history);
    job->result.scan = pass->found;
    job->result.scan.tally = &pass->tally;
    job->result.scan.unmovable_bytes[UNMOVABLE_HUGETLB] += pass->shared_hugetlb_bytes;
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
}
