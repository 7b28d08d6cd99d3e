/* The scan job: reads accessed bits into the heat history, and clears those that were set. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "act/members.h"
#include "act/peek.h"
#include "heat/glimpse.h"
#include "kernel/host.h"
#include "kernel/tlb.h"
#include "kernel/walker.h"
#include "units.h"

#define SAMPLES_PER_RUN (SCRATCH_FRAMES / SCRATCH_RUNS) /* frames that are asked about */
/* A judgement: each range costs the tenant a TLB shootdown, dearer than a few idle pages. */
#define CLEAR_GAP_BYTES (32 * PAGE_BYTES)
#define ROTATION_STEP 37 /* entries; a prime, so that every one of a table gets its turn */

struct scan {
    struct sweep sweep;
    struct scan_progress *pass;
    const struct topology *topology;
    struct ranges to_clear;
    struct peek peek;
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
    int unmovable; /* an enum unmovable, or -1 */
    bool counted;  /* a slow page that cannot come up is no demand */
    bool shared;
    bool stubborn; /* MADV_COLD would skip it, or split it */
};

static struct page_kind kind_of(const struct scan *scan, const struct run *run,
                                const struct frame *frame, unsigned node)
{
    const struct topology *topology = scan->topology;
    bool slow = topology->slow & node_bit(node);
    uint32_t across = slow ? topology->fast : topology->slow;
    struct page_kind kind = {
        .node = slow ? (unsigned)scan->home : node,
        .tier = slow ? TIER_SLOW : TIER_LOCAL,
        .unmovable = -1,
        .shared = frame->flags & FRAME_SHARED,
    };

    if (frame->flags & FRAME_PINNED)
        kind.unmovable = UNMOVABLE_PINNED;
    else if (across && !(run->policy_nodes & across))
        kind.unmovable = UNMOVABLE_MBIND;
    kind.counted = !slow || (kind.unmovable < 0 && scan->home >= 0);
    /* A large folio under small entries: others may map it too, and that is not cheap to tell. */
    if (frame->pages > 1 && !(run->flags & RUN_HUGE))
        kind.shared = true;
    kind.stubborn = kind.shared || (run->flags & RUN_LOCKED);
    return kind;
}

__attribute__((always_inline)) static inline void
note_page(struct scan *scan, const struct run *run, unsigned index, uint64_t pfn,
          const struct page_kind *kind, bool touched)
{
    struct scan_progress *pass = scan->pass;
    struct sighting page = {pfn, run_page_bytes(run), kind->node, kind->tier, touched};
    bool clear = touched && pass->tally.pass.clear;

    if (kind->unmovable >= 0)
        pass->found.unmovable_bytes[kind->unmovable] += page.bytes;
    if (!kind->counted)
        return;
    if (kind->shared)
        tally_shared_page(&pass->tally, scan->sweep.job->history, page);
    else
        clear = tally_page(&pass->tally, scan->sweep.job->history, page);
    if (kind->tier == TIER_SLOW)
        pass->process.slow_bytes += page.bytes;

    if (kind->stubborn)
        ranges_seal(&scan->to_clear);
    if (!clear)
        return;
    if (!clearing_note(&pass->process.clearing, page.bytes, kind->stubborn, run->flags & RUN_FILE))
        return;
    ranges_add(&scan->to_clear, run->address + index * PAGE_BYTES, page.bytes);
    if (pass->tally.pass.window_us[page.bytes == HUGE_BYTES] &&
        history_get(scan->sweep.job->history, pfn) >= HEAT_BUSY_LOW)
        peek_add(&scan->peek, run->first + index);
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
        if (node != kind_node)
            kind = kind_of(scan, run, sample, kind_node = node);
        note_page(scan, run, i, pfn, &kind, run_touched(&scan->sweep, run, i));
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
        struct page_kind kind = kind_of(scan, run, frame, frame->node);
        bool touched = false;

        for (end = first; end < count && frames[end].pfn == frame->pfn; end++)
            touched |= run_touched(&scan->sweep, run, indices[end]);
        if (frame->slot != scan->sweep.job->order.slot) {
            note_foreign(scan, frame->slot, (end - first) * PAGE_BYTES);
            continue;
        }
        if (frame->pages >= TABLE_ENTRIES)
            scan->pass->tally.has_huge_pages = true;
        for (unsigned i = first; i < end; i++)
            note_page(scan, run, indices[i], run_pfn(&scan->sweep, run, indices[i]), &kind,
                      touched);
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

    (void)process;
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

        peek_at_run(&scan->peek, r);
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
    peek_at_run(&scan->peek, scratch->run_count);
    ranges_flush(&scan->to_clear);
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

static void scan_process_done(struct sweep *sweep, struct process *process)
{
    struct scan_progress *pass = &sweep->job->space->scan;
    const struct scanned_process *seen = &pass->process;
    bool anonymous = clearing_is_due(&seen->clearing, false);
    bool file = clearing_is_due(&seen->clearing, true);

    if ((anonymous || file) && pages_clear_accessed(process->pid, sweep->pid_fd, anonymous, file) &&
        seen->anchor)
        sweep->job->result.walk_cpu_us +=
            tlb_flush(&sweep->job->port, process->pid, sweep->pid_fd, seen->anchor);
    process->all_local = !seen->slow_bytes;
    /* Processes that share hugetlb pages nearly always share the same ones. */
    pass->shared_hugetlb_bytes = max_u64(pass->shared_hugetlb_bytes, seen->shared_hugetlb_bytes);
    if (foreign_is_visit(&seen->foreign, seen->walked_bytes) &&
        pass->found.visit_count < MAX_VISITORS)
        pass->found.visits[pass->found.visit_count++] =
            (struct visit){process->pid, seen->foreign.slot};
    pass->process = (struct scanned_process){};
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
        .peek = {&scan.sweep, .to_clear = &scan.to_clear},
    };

    if (request->first_slice) {
        tally_release(&pass->tally);
        *pass = (struct scan_progress){.rotation = pass->rotation + (probe ? 1 : ROTATION_STEP)};
        tally_begin(&pass->tally, request->pass);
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
    job->result.scan = pass->found;
    job->result.scan.tally = &pass->tally;
    job->result.scan.unmovable_bytes[UNMOVABLE_HUGETLB] += pass->shared_hugetlb_bytes;
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
}
