/* The scan job: reads accessed bits into the heat history, and clears those that were set. */
#include <sys/mman.h>
#include <unistd.h>

#include "act/damon.h"
#include "act/files.h"
#include "act/members.h"
#include "act/runners.h"
#include "act/sight.h"
#include "heat/glimpse.h"
#include "heat/shared.h"
#include "heat/sources.h"
#include "kernel/host.h"

#define ROTATION_STEP 37 /* entries; a prime, so that every one of a table gets its turn */

/* Ageing does not clear DAMON's marks, so they would last for ever. */
static bool mend_batch(struct sweep *sweep, const struct owner *owner)
{
    const struct workspace *space = sweep->job->space;

    return owner->pid && space->meets_damon && !space->scan.aged && damon_mend(sweep);
}

static bool see_batch(struct sweep *sweep, struct owner *owner)
{
    struct sight *sight = sweep->context;

    if (owner->pid)
        files_meet_segment(sweep->job->space, sweep->job->port.scratch->segment, owner->pid);
    if (!owner->is_out_of_reach)
        sight_batch(sight, owner);
    else
        sight->pass->owner.own_bytes += sweep->job->port.scratch->run_count * PAGE_BYTES;
    peek_take_due(sight->peek);
    return true;
}

static bool scan_batch(struct sweep *sweep, struct owner *owner)
{
    sweep->job->space->scan.owner.has_stale_tlb |= mend_batch(sweep, owner);
    return see_batch(sweep, owner);
}

/* Looks for idle slow pages that have come into use. Returns whether it has pages to glimpse. */
static bool probe_run(struct sweep *sweep, const struct owner *owner, const struct run *run)
{
    struct tally *tally = &sweep->job->space->scan.tally;
    bool glimpses = pass_glimpses(&tally->pass), wanted = false;
    uint64_t slow = sweep->job->layout.topology.slow;

    for (unsigned i = 0; i < run->count; i++) {
        uint64_t pfn = run_touched(sweep, run, i) ? run_pfn(sweep, run, i) : 0;
        bool is_slow = pfn && (slow >> sweep_node(sweep, pfn) & 1);
        unsigned level;

        if (!is_slow && (!pfn || !glimpses || wanted))
            continue;
        /* Until a scan has been through a file, its frames have their last users' levels. */
        level = owner->is_new ? HEAT_UNUSED : history_get(sweep->job->history, pfn);
        if (is_slow)
            tally_probed(tally, level, run_page_bytes(run) * sweep->stride);
        wanted |= glimpses && level >= HEAT_BUSY;
    }
    return wanted;
}

static bool probe_batch(struct sweep *sweep, struct owner *owner)
{
    struct scratch *scratch = sweep->job->port.scratch;
    unsigned kept = 0;

    mend_batch(sweep, owner);
    for (unsigned r = 0; r < scratch->run_count && !owner->is_out_of_reach; r++)
        if (probe_run(sweep, owner, &scratch->runs[r]))
            scratch->runs[kept++] = scratch->runs[r];
    scratch->run_count = kept;
    return !kept || see_batch(sweep, owner);
}

/*
 * Whether clear_refs would hold the process up for too long. Its stubborn pages then keep their
 * bits, and so count as hot, unless ageing reaches them.
 */
static bool is_too_large(const struct sight *sight)
{
    const struct scanned_owner *seen = &sight->pass->owner;
    struct scan_result *found = &sight->pass->found;
    bool needs[2];

    for (unsigned file = 0; file < 2; file++)
        needs[file] = clearing_is_worth(&seen->clearing, seen->stubborn_bytes[file]);
    if (!clearing_is_too_long(&seen->clearing, needs[false], needs[true],
                              sight->sweep->job->order.scan.clear_limit))
        return false;
    found->has_too_large = true;
    found->unseen_bytes += seen->uncleared_bytes;
    return true;
}

/* Clears what advice has not: in a glimpse if there are enough pages for one, or else now. */
static void clear_rest(struct sight *sight, pid_t pid)
{
    struct scanned_owner *seen = &sight->pass->owner;
    struct bulk_clear bulk = {clearing_is_due(&seen->clearing, false),
                              clearing_is_due(&seen->clearing, true),
                              sight->pass->aged || seen->has_stale_tlb, seen->anchor};
    bool glimpsed = false, too_large = is_too_large(sight);
    uint64_t limit = sight->sweep->job->order.scan.clear_limit;

    if (too_large || clearing_is_too_long(&seen->clearing, bulk.anonymous, bulk.file, limit))
        bulk.anonymous = bulk.file = false;
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        struct shelf *shelf = &seen->stubborn[size];
        struct bulk_clear wider = bulk;

        for (size_t i = 0; i < shelf->count; i++)
            *(shelf->runs[i].run.flags & RUN_FILE ? &wider.file : &wider.anonymous) = true;
        if (clearing_is_worth(&seen->clearing,
                              shelf->entries * (size == PAGE_HUGE ? HUGE_BYTES : PAGE_BYTES)) &&
            !clearing_is_too_long(&seen->clearing, wider.anonymous, wider.file, limit)) {
            peek_add_stubborn(sight->peek, pid, shelf, size, bulk = wider);
            glimpsed = true;
        }
        shelf_clear(shelf);
    }
    if (glimpsed)
        peek_take_due(sight->peek);
    else
        bulk_clear(sight->sweep->job, pid, sight->sweep->pid_fd, bulk, false);
}

static void end_process(struct sight *sight, const struct owner *process)
{
    struct scan_progress *pass = sight->pass;
    const struct scanned_owner *seen = &pass->owner;
    const struct settling *settling = NULL;

    clear_rest(sight, process->pid);
    /* Processes that share hugetlb pages nearly always share the same ones. */
    pass->shared_hugetlb_bytes = max_u64(pass->shared_hugetlb_bytes, seen->shared_hugetlb_bytes);
    if (foreign_is_visit(&seen->foreign, seen->walked_bytes) &&
        pass->found.visit_count < MAX_VISITORS)
        pass->found.visits[pass->found.visit_count++] =
            (struct visit){process->pid, seen->foreign.slot};
    if (sight->sweep->job->layout.topology.slow && sources_worth_asking(seen->hot_bytes))
        settling = runners_look(sight->sweep->job, process->pid);
    pass->found.may_settle |=
        settling && (seen->hot_nodes & ~node_bit(settling->node)) && settling_is_near(settling);
}

static void scan_owner_done(struct sweep *sweep, struct owner *owner)
{
    struct sight *sight = sweep->context;
    struct scan_progress *pass = sight->pass;

    if (owner->pid)
        end_process(sight, owner);
    else
        owner->is_done =
            !sources_keeps_file(pass->owner.own_bytes, pass->owner.hot_bytes, pass->tally.pass.age);
    owner->all_local = !pass->owner.slow_bytes;
    owner->is_new = false;
    pass->owner = (struct scanned_owner){};
}

void scan_progress_release(struct scan_progress *progress)
{
    tally_release(&progress->tally);
    frame_set_clear(&progress->read);
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        shelf_clear(&progress->owner.stubborn[size]);
        shelf_clear(&progress->ageing[size]);
    }
}

static void begin_pass(struct job *job)
{
    const struct scan_request *request = &job->order.scan;
    struct scan_progress *pass = &job->space->scan;
    bool probe = request->pass.kind == PASS_PROBE;
    int64_t ageing_us;

    scan_progress_release(pass);
    *pass = (struct scan_progress){.number = pass->number + !probe,
                                   .rotation = pass->rotation + (probe ? 1 : ROTATION_STEP)};
    tally_begin(&pass->tally, job->history, request->pass, host_now_us());
    if (job->layout.topology.slow && !job->order.hands_off)
        files_renew(job, probe ? 0 : request->explore_nodes,
                    !probe && request->has_unmapped_shared);
    if (probe)
        return;
    members_list_processes(job, 0);
    runners_prune(job->space);
    if (pass_glimpses(&request->pass))
        usleep((unsigned)glimpse_lead_in_us(&request->pass, host_now_us() * ROTATION_STEP));
    ageing_us = request->has_too_large || (request->has_guests && job->port.ageing_sees_guests)
                    ? members_age(job, 0)
                    : -1;
    pass->aged = ageing_us >= 0;
    job->space->sees_guests = pass->aged && job->port.ageing_sees_guests;
    pass->tally.outcome.least_window_us = pass->aged ? (uint64_t)ageing_us : 0;
}

static void end_pass(struct job *job, struct peek *peek)
{
    struct scan_progress *pass = &job->space->scan;

    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        peek_take_aged(peek, &pass->ageing[size], size);
    shared_count(&pass->tally, job->history);
    frame_set_clear(&pass->read);
    if (pass->tally.pass.kind == PASS_PROBE)
        return;
    for (unsigned i = 0; i < MAX_SENTINELS; i++)
        probes_slot(job->probes, job->order.slot)->sentinels[i] = pass->sentinels.entries[i];
    pass->found.has_sentinels = pass->sentinels.pages * PAGE_BYTES > pass->unguarded_bytes;
}

void job_scan(struct job *job)
{
    const struct scan_request *request = &job->order.scan;
    struct scan_progress *pass = &job->space->scan;
    bool probe = request->pass.kind == PASS_PROBE;
    uint64_t started_us = host_thread_cpu_us();
    struct sweep sweep;
    struct peek peek = {.sweep = &sweep};
    struct sight sight = {&sweep, pass, &peek,
                          .to_clear = {.advice = MADV_COLD, .max_gap = CLEAR_GAP_BYTES}};

    if (request->first_slice)
        begin_pass(job);
    sweep = (struct sweep){
        .job = job,
        .at = &pass->at,
        .cpu_deadline_us = host_thread_cpu_us() + job->order.walk_cpu_us,
        .stride = probe ? request->stride : 1,
        .phase = pass->rotation,
        .skip_all_local = probe,
        .takes_marks = !probe,
        .advises = !probe || pass_glimpses(&request->pass),
        .with_files = true,
        .batch = probe ? probe_batch : scan_batch,
        .owner_done = probe ? NULL : scan_owner_done,
        .context = &sight,
    };
    pass->found.finished = sweep_run(&sweep);
    peek_finish(&peek);
    if (pass->found.finished)
        end_pass(job, &peek);
    job->result.scan = pass->found;
    job->result.scan.tally = &pass->tally;
    job->result.scan.kswapd_wakeups = probes_host(job->probes)->kswapd_wakeups;
    job->result.scan.unmovable_bytes[UNMOVABLE_HUGETLB] += pass->shared_hugetlb_bytes;
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
}
