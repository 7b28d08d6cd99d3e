#include "act/search.h"

#include "act/members.h"
#include "act/sweep.h"
#include "array.h"
#include "kernel/host.h"
#include "kernel/walker.h"
#include "units.h"

/* A judgement: the rounds of one burst share a listing, and a new process waits for the next. */
#define LIST_MAX_AGE_US (500 * MSEC)

struct searcher {
    struct sweep sweep;
    struct search *result;
    enum search_purpose purpose;
    struct picker picker;
    struct frame_set offered; /* a shared page turns up once for each mapping */

    /* The process of this batch. */
    struct holder holder;
    bool is_thread;
    uint32_t from_nodes; /* where its candidates may lie */
};

static bool is_to_move(const struct searcher *searcher)
{
    return searcher->purpose <= SEARCH_TO_DEMOTE;
}

static void meet_owner(struct searcher *searcher, const struct owner *owner)
{
    const struct sweep *sweep = &searcher->sweep;
    const struct topology *topology = &sweep->job->layout.topology;
    const struct walked_task *task = &sweep->job->port.scratch->task;
    const struct move_order *order = &sweep->job->order.move.order;

    searcher->holder =
        (struct holder){.pid = owner->pid, .mm_id = task->mm_id, .is_unseen = owner->is_new};
    searcher->is_thread = owner->is_thread;
    searcher->from_nodes = topology->fast | topology->slow;
    if (searcher->purpose == SEARCH_TO_PROMOTE) {
        searcher->holder.to_node = order->node;
        searcher->from_nodes = sweep_home(sweep) == (int)order->node ? topology->slow : 0;
    } else if (searcher->purpose == SEARCH_TO_RECALL) {
        searcher->holder.to_node = order->node;
        searcher->from_nodes = task->allowed_nodes & node_bit(order->node) ? topology->slow : 0;
    } else if (searcher->purpose == SEARCH_TO_FOLLOW) {
        searcher->holder.to_node = order->node;
        searcher->from_nodes = sweep_settled_on(sweep) == (int)order->node
                                   ? topology->fast & ~node_bit(order->node)
                                   : 0;
    } else if (searcher->purpose == SEARCH_TO_DEMOTE) {
        int to =
            nearest_node(topology->distance[order->node], order->slow_nodes & task->allowed_nodes);

        searcher->holder.to_node = (unsigned)to;
        searcher->from_nodes = to < 0 ? 0 : node_bit(order->node);
        searcher->result->cpuset_forbids |=
            owner->pid && task->mm_id && !(topology->slow & task->allowed_nodes);
    }
}

/* The holder's number, or -1 if there is no room for it. */
static int holder_number(struct searcher *searcher)
{
    struct search *result = searcher->result;
    size_t count = result->holder_count;

    if (count && result->holders[count - 1].mm_id == searcher->holder.mm_id)
        return (int)count - 1;
    if (count > UINT16_MAX || !ARRAY_MAKE_ROOM(result->holders, count))
        return -1;
    result->holders[result->holder_count++] = searcher->holder;
    return (int)count;
}

static bool mapping_allows(struct searcher *searcher, const struct run *run)
{
    const struct job *job = searcher->sweep.job;

    if (searcher->purpose == SEARCH_TO_FOLLOW)
        return run_may_follow(run);
    if (!is_to_move(searcher))
        return !(run->flags & RUN_LOCKED) &&
               (!job->port.scratch->task.has_guest ||
                (job->space->sees_guests && !(run->flags & RUN_AGELESS))) &&
               (searcher->purpose != SEARCH_TO_DROP_FILES || (run->flags & (RUN_FILE | RUN_CACHE)));
    /* move_pages would override the tenant's own mbind, so that is checked here. */
    if (run->policy_nodes & node_bit(searcher->holder.to_node))
        return true;
    searcher->result->met_mbind = true;
    return false;
}

/* Advice is by address, and splits a folio that it covers in part. */
static bool can_name(const struct searcher *searcher, const struct run *run, uint64_t address,
                     const struct frame *frame)
{
    unsigned first = (unsigned)((address - run->address) / PAGE_BYTES);
    const struct sweep *sweep = &searcher->sweep;

    if (searcher->is_thread || (run->flags & RUN_CACHE))
        return !searcher->is_thread;
    if (frame->pages * PAGE_BYTES == run_page_bytes(run))
        return !(frame->flags & FRAME_SHARED);
    if (!(frame->flags & FRAME_EXCLUSIVE) || first + frame->pages > run->count)
        return false;
    for (unsigned i = 0; i < frame->pages; i++)
        if (run_pfn(sweep, run, first + i) != frame->pfn + i)
            return false;
    return true;
}

/* Whether another entry of the run shows the folio to be in use. */
static bool is_touched_elsewhere(const struct sweep *sweep, const struct run *run, uint64_t address,
                                 const struct frame *frame)
{
    unsigned index = (unsigned)((address - run->address) / PAGE_BYTES);
    uint64_t within = run_pfn(sweep, run, index) - frame->pfn;
    uint64_t first = sub_sat(index, within),
             end = min_u64(index - within + frame->pages, run->count);

    return run_any_touched(sweep, run, (unsigned)first, (unsigned)sub_sat(end, first));
}

static bool may_move(struct searcher *searcher, const struct frame *frame)
{
    if (!(frame->barred_nodes & node_bit(searcher->holder.to_node)))
        return true;
    *(frame->flags & FRAME_BOUND ? &searcher->result->met_mbind
                                 : &searcher->result->cpuset_forbids) = true;
    return false;
}

static bool may_evict(struct searcher *searcher, const struct frame *frame)
{
    searcher->result->unnamed.met_kept |= !!(frame->flags & (FRAME_PROTECTED | FRAME_NO_SWAP));
    if (frame->flags & FRAME_PROTECTED)
        return false;
    if (frame->flags & FRAME_CACHE)
        return true;
    searcher->result->swap_barred |= !!(frame->flags & FRAME_NO_SWAP);
    return searcher->purpose != SEARCH_TO_DROP_FILES && !(frame->flags & FRAME_NO_SWAP);
}

static void offer(struct searcher *searcher, const struct run *run, struct pick pick,
                  const struct frame *frame)
{
    uint64_t bytes = frame->pages * PAGE_BYTES;
    int holder;

    pick.class = (uint8_t)heat_class(run_page_size(run, frame), class_band(pick.class));
    if (!picker_wants(&searcher->picker, pick.class) ||
        (searcher->purpose == SEARCH_TO_RECALL &&
         (run_allowed_nodes(&searcher->sweep, run, frame) & node_bit(frame->node))) ||
        !(is_to_move(searcher) ? may_move : may_evict)(searcher, frame) ||
        !frame_set_add(&searcher->offered, &searcher->sweep.job->history->pool, frame->pfn))
        return;
    if (!is_to_move(searcher) && run_page_size(run, frame) == PAGE_MID &&
        is_touched_elsewhere(&searcher->sweep, run, pick.address, frame))
        return;
    if (!is_to_move(searcher) && !can_name(searcher, run, pick.address, frame)) {
        struct unnamed *unnamed = &searcher->result->unnamed;

        *(frame->flags & FRAME_CACHE ? &unnamed->cache_bytes
                                     : &unnamed->anon_bytes[frame->node % MAX_NODES]) += bytes;
        return;
    }
    holder = holder_number(searcher);
    if (holder >= 0)
        picker_offer(&searcher->picker, (struct pick){pick.address, frame->pfn, (uint32_t)bytes,
                                                      (uint16_t)holder, pick.class});
}

/* Only the kernel can say whether a small entry is part of a larger folio. */
static bool may_want(const struct picker *picker, const struct run *run, unsigned band)
{
    if (run->flags & RUN_HUGE)
        return picker_wants(picker, heat_class(PAGE_HUGE, band));
    return picker_wants(picker, heat_class(PAGE_SMALL, band)) ||
           (picker->selection.ranking.mid_order &&
            picker_wants(picker, heat_class(PAGE_MID, band)));
}

static void search_run(struct searcher *searcher, const struct run *run)
{
    struct sweep *sweep = &searcher->sweep;
    struct frame *frames = sweep->job->port.scratch->frames;
    struct pick candidates[TABLE_ENTRIES];
    /* Cache that is mapped moves with its process. */
    unsigned barred = FRAME_PINNED | (searcher->picker.preference == PREFER_COLD ? FRAME_HELD : 0) |
                      (run->flags & RUN_CACHE ? FRAME_MAPPED : 0) |
                      (searcher->purpose == SEARCH_TO_FOLLOW ? FRAME_SHARED : 0);
    unsigned count = 0;

    for (unsigned i = 0; i < run->count; i++) {
        uint64_t pfn = run_pfn(sweep, run, i);
        unsigned level;

        if (!pfn || !((uint64_t)searcher->from_nodes >> sweep_node(sweep, pfn) & 1))
            continue;
        searcher->result->met_bytes += run_page_bytes(run);
        /* Until a scan has been through a file, its frames have their last users' levels. */
        level = searcher->holder.is_unseen ? HEAT_UNUSED : history_get(sweep->job->history, pfn);
        if (searcher->picker.preference == PREFER_COLD)
            level = heat_for_demotion(level, run_touched(sweep, run, i));
        if (!may_want(&searcher->picker, run, heat_band(level)))
            continue;
        frames[count].pfn = pfn;
        candidates[count++] = (struct pick){run->address + i * PAGE_BYTES,
                                            .class = (uint8_t)heat_class(0, heat_band(level))};
    }

    walker_describe(&sweep->job->port, count);
    for (unsigned i = 0; i < count; i++)
        if (frames[i].slot == sweep->job->order.slot && !(frames[i].flags & barred) &&
            (searcher->from_nodes & node_bit(frames[i].node)))
            offer(searcher, run, candidates[i], &frames[i]);
}

static bool search_batch(struct sweep *sweep, struct owner *owner)
{
    struct searcher *searcher = sweep->context;
    const struct scratch *scratch = sweep->job->port.scratch;

    if (owner->is_out_of_reach)
        return true;
    meet_owner(searcher, owner);
    for (unsigned r = 0; r < scratch->run_count && !picker_is_satisfied(&searcher->picker); r++)
        if (searcher->from_nodes && mapping_allows(searcher, &scratch->runs[r]))
            search_run(searcher, &scratch->runs[r]);
    return !picker_is_satisfied(&searcher->picker);
}

static enum preference preference_for(enum search_purpose purpose)
{
    return purpose <= SEARCH_TO_FOLLOW ? PREFER_HOT : PREFER_COLD;
}

void search_resume_at(struct job *job, enum search_purpose purpose, const struct holder *holder,
                      uint64_t address)
{
    job->space->searches[preference_for(purpose)].at =
        (struct position){holder->pid, holder->pid ? 0 : holder->mm_id, address};
}

struct search search_pages(struct job *job, enum search_purpose purpose, struct selection selection)
{
    enum preference preference = preference_for(purpose);
    struct search_progress *progress = &job->space->searches[preference];
    struct position start = progress->at;
    uint64_t started_us = host_thread_cpu_us();
    struct search result = {};
    struct searcher searcher = {.result = &result, .purpose = purpose};

    members_list_processes(job, LIST_MAX_AGE_US);
    picker_init(&searcher.picker, selection, preference);
    searcher.sweep = (struct sweep){
        .job = job,
        .at = &progress->at,
        .cpu_deadline_us = host_thread_cpu_us() + job->order.walk_cpu_us,
        .stride = 1,
        .with_files = purpose != SEARCH_TO_FOLLOW,
        .batch = search_batch,
        .context = &searcher,
    };

    /* Once round, from where the last search stopped, so that a large tenant is not reread. */
    if (sweep_run(&searcher.sweep)) {
        progress->at = (struct position){};
        progress->barren_laps++;
        searcher.sweep.until = &start;
        result.complete = sweep_run(&searcher.sweep);
    }
    result.picks = picker_take(&searcher.picker, &result.count, &result.haul.found_bytes);
    result.complete =
        sources_end_search(&progress->barren_laps,
                           result.complete || picker_is_satisfied(&searcher.picker), result.count);
    result.haul.exhaustive = result.complete && !searcher.picker.passed_over;
    picker_release(&searcher.picker);
    frame_set_clear(&searcher.offered);
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
    return result;
}

void search_release(struct search *search)
{
    free(search->picks);
    free(search->holders);
}

bool search_holder_unchanged(struct job *job, const struct holder *holder)
{
    job->inside = holder->pid;
    return walker_look(&job->port, holder->pid).mm_id == holder->mm_id;
}
