/* The scan job: reads accessed bits into the heat history, and clears those that were set. */
#include <string.h>
#include <sys/mman.h>

#include "kernel/host.h"
#include "kernel/walker.h"
#include "tierd/jobs/clearing.h"
#include "tierd/jobs/members.h"
#include "tierd/jobs/probe.h"
#include "tierd/jobs/ranges.h"
#include "tierd/jobs/sweep.h"
#include "units.h"

#define SLICE_CPU_US (100 * MSEC)
#define SAMPLES_PER_RUN 4
/* Each range costs the tenant a TLB shootdown, which is dearer than a few idle pages are to us. */
#define CLEAR_GAP (32 * PAGE_BYTES)
#define VISIT_LEAST (4 * MIB)
#define VISIT_PART 8

_Static_assert(SCRATCH_RUNS *SAMPLES_PER_RUN <= SCRATCH_FRAMES, "a batch's samples must fit");

struct scan {
    struct sweep sweep;
    struct scan_job *job;
    const struct topology *topology;
    struct ranges to_clear;
    pid_t pid;
    int home;
};

static void note_foreign(struct scan *scan, unsigned slot, uint64_t bytes)
{
    struct scanned_process *process = &scan->job->process;

    ranges_seal(&scan->to_clear);
    if (slot == NO_SLOT)
        return;
    /* A majority vote: the tenant that most of the foreign pages belong to ends up in front. */
    if (slot != process->foreign_slot && bytes <= process->foreign_bytes) {
        process->foreign_bytes -= bytes;
        return;
    }
    process->foreign_bytes = slot == process->foreign_slot ? process->foreign_bytes + bytes : bytes;
    process->foreign_slot = slot;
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
    struct scan_job *job = scan->job;
    struct sighting page = {pfn, run_page_bytes(run), kind->node, kind->tier, touched};
    bool clear = touched && job->pass.clear;

    if (kind->unmovable >= 0)
        job->unmovable_bytes[kind->unmovable] += page.bytes;
    if (!kind->counted)
        return;
    if (kind->shared)
        tally_shared_page(&job->tally, scan->sweep.tools->history, page);
    else
        clear = tally_page(&job->tally, scan->sweep.tools->history, page);
    if (kind->tier == TIER_SLOW)
        job->process.slow_bytes += page.bytes;

    if (kind->stubborn)
        ranges_seal(&scan->to_clear);
    if (!clear)
        return;
    if (clearing_note(&job->process.clearing, page.bytes, kind->stubborn, run->flags & RUN_FILE))
        ranges_add(&scan->to_clear, scan->pid, run->address + index * PAGE_BYTES, page.bytes);
}

/* The quick way, for a run whose sampled pages are all like `sample`. */
static void scan_uniform_run(struct scan *scan, const struct run *run, const struct frame *sample)
{
    struct page_kind kind = {};
    unsigned kind_node = MAX_NODES;

    if (sample->slot != scan->sweep.job->slot) {
        note_foreign(scan, sample->slot, run->count * run_page_bytes(run));
        return;
    }
    if (run->flags & RUN_HUGE)
        scan->job->tally.has_huge_pages = true;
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
    struct frame *frames = scan->sweep.tools->port.scratch->frames;
    uint16_t indices[TABLE_ENTRIES];
    unsigned count = 0;

    for (uint16_t i = 0; i < run->count; i++)
        if ((frames[count].pfn = run_pfn(&scan->sweep, run, i)))
            indices[count++] = i;
    walker_describe(&scan->sweep.tools->port, count);

    for (unsigned first = 0, end; first < count; first = end) {
        const struct frame *frame = &frames[first];
        struct page_kind kind = kind_of(scan, run, frame, frame->node);
        bool touched = false;

        for (end = first; end < count && frames[end].pfn == frame->pfn; end++)
            touched |= run_touched(&scan->sweep, run, indices[end]);
        if (frame->slot != scan->sweep.job->slot) {
            note_foreign(scan, frame->slot, (end - first) * PAGE_BYTES);
            continue;
        }
        if (frame->pages >= TABLE_ENTRIES)
            scan->job->tally.has_huge_pages = true;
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
                run_pfn(&scan->sweep, run, first + (i + scan->job->rotation) % size);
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

/*
 * Asking the kernel who owns a page costs several times as much as reading its entry, and
 * neighbours nearly always agree. So only a few of each run are asked about, unless they differ.
 * Each page is asked about before it is moved.
 */
static bool scan_batch(struct sweep *sweep, struct process *process)
{
    struct scan *scan = sweep->context;
    struct scratch *scratch = sweep->tools->port.scratch;
    struct frame samples[SCRATCH_FRAMES];
    unsigned starts[SCRATCH_RUNS + 1] = {};
    uint64_t last_end = 0;

    scan->pid = process->pid;
    scan->home = sweep_home(sweep);
    scan->job->unmovable_bytes[UNMOVABLE_HUGETLB] += scratch->hugetlb_private_bytes;
    scan->job->process.shared_hugetlb_bytes += scratch->hugetlb_shared_bytes;

    for (unsigned r = 0; r < scratch->run_count; r++)
        starts[r + 1] =
            starts[r] + sample_run(scan, &scratch->runs[r], scratch->frames + starts[r]);
    walker_describe(&sweep->tools->port, starts[scratch->run_count]);
    memcpy(samples, scratch->frames, starts[scratch->run_count] * sizeof(*samples));

    for (unsigned r = 0; r < scratch->run_count; r++) {
        const struct run *run = &scratch->runs[r];

        if (run->address != last_end)
            ranges_seal(&scan->to_clear);
        last_end = run->address + run->count * run_page_bytes(run);
        scan->job->process.walked_bytes += last_end - run->address;
        clearing_meet_run(&scan->job->process.clearing, sweep, run);
        if (starts[r] == starts[r + 1])
            continue;
        if (are_alike(scan, run, &samples[starts[r]], starts[r + 1] - starts[r]))
            scan_uniform_run(scan, run, &samples[starts[r]]);
        else
            scan_mixed_run(scan, run);
    }
    ranges_flush(&scan->to_clear);
    return true;
}

static void scan_process_done(struct sweep *sweep, struct process *process)
{
    struct scan_job *job = &sweep->job->scan;
    const struct scanned_process *found = &job->process;

    clearing_finish(&found->clearing, sweep, process->pid);
    process->all_local = !found->slow_bytes;
    /* Processes that share hugetlb pages nearly always share the same ones. */
    job->shared_hugetlb_bytes = max_u64(job->shared_hugetlb_bytes, found->shared_hugetlb_bytes);
    /* Not for a shared library or image layer, as the owner would pay for walking the process. */
    if (found->foreign_bytes >= max_u64(VISIT_LEAST, found->walked_bytes / VISIT_PART) &&
        job->visit_count < MAX_VISITORS)
        job->visits[job->visit_count++] = (struct visit){process->pid, found->foreign_slot};
    job->process = (struct scanned_process){};
}

static void begin_pass(struct job *job, const struct tools *tools)
{
    struct scan_job *scan = &job->scan;

    tally_release(&scan->tally);
    tally_begin(&scan->tally, scan->pass);
    scan->rotation += scan->pass.kind == PASS_PROBE ? 1 : 37;
    scan->visit_count = 0;
    scan->at = (struct position){};
    if (scan->pass.kind == PASS_PROBE)
        return;
    members_list_processes(job, tools, 0);
    memset(scan->unmovable_bytes, 0, sizeof(scan->unmovable_bytes));
    scan->shared_hugetlb_bytes = 0;
    scan->process = (struct scanned_process){};
}

void job_scan(struct job *job, const struct tools *tools)
{
    bool probe = job->scan.pass.kind == PASS_PROBE;
    struct scan scan = {
        .job = &job->scan,
        .topology = &job->layout->topology,
        .to_clear = {.advice = MADV_COLD, .max_gap = CLEAR_GAP},
    };

    if (job->scan.first_slice)
        begin_pass(job, tools);
    scan.sweep = (struct sweep){
        .job = job,
        .tools = tools,
        .at = &job->scan.at,
        .cpu_deadline_us = host_thread_cpu_us() + SLICE_CPU_US,
        .stride = probe ? job->scan.stride : 1,
        .phase = job->scan.rotation,
        .skip_all_local = probe,
        .batch = probe ? probe_batch : scan_batch,
        .process_done = probe ? NULL : scan_process_done,
        .context = &scan,
    };
    job->scan.finished = sweep_run(&scan.sweep);
    if (job->scan.finished && !probe)
        job->scan.unmovable_bytes[UNMOVABLE_HUGETLB] += job->scan.shared_hugetlb_bytes;
}
