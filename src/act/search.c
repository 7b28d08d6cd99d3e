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
    struct picker pickers[2]; /* by enum preference */
    struct frame_set offered; /* a shared page turns up once for each mapping */

    /* The process of this batch. */
    struct holder holder;
    uint32_t cold_nodes, hot_nodes; /* where its candidates may lie */
};

struct candidate {
    uint16_t index; /* in the run */
    uint8_t level;
    uint8_t preference;
};

static void meet_process(struct searcher *searcher, pid_t pid)
{
    const struct sweep *sweep = &searcher->sweep;
    const struct topology *topology = &sweep->job->layout.topology;
    const struct walked_task *task = &sweep->job->port.scratch->task;
    const struct move_order *order = &sweep->job->order.move.order;

    searcher->holder = (struct holder){.pid = pid, .mm_id = task->mm_id, .slow_node = -1};
    searcher->cold_nodes = topology->fast | topology->slow;
    if (searcher->purpose != SEARCH_TO_MOVE)
        return;
    searcher->holder.slow_node =
        nearest_node(topology->distance[order->node], order->slow_nodes & task->allowed_nodes);
    searcher->cold_nodes = searcher->holder.slow_node < 0 ? 0 : node_bit(order->node);
    searcher->hot_nodes = sweep_home(sweep) == (int)order->node ? topology->slow : 0;
    if (task->mm_id && !(topology->slow & task->allowed_nodes))
        searcher->result->cpuset_forbids = true;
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

/* Narrows the nodes to look at, by what this mapping allows. */
static void limit_by_mapping(struct searcher *searcher, const struct run *run, uint32_t nodes[2])
{
    nodes[PREFER_COLD] = searcher->cold_nodes;
    nodes[PREFER_HOT] = searcher->hot_nodes;
    if (searcher->purpose != SEARCH_TO_MOVE) {
        if ((run->flags & RUN_LOCKED) ||
            (searcher->purpose == SEARCH_TO_DROP_FILES && !(run->flags & RUN_FILE)))
            nodes[PREFER_COLD] = 0;
        return;
    }
    /* move_pages would override the tenant's own mbind, so that is checked here. */
    if (nodes[PREFER_COLD] &&
        !(run->policy_nodes & node_bit((unsigned)searcher->holder.slow_node))) {
        nodes[PREFER_COLD] = 0;
        searcher->result->met_mbind = true;
    }
    if (!(run->policy_nodes & node_bit(searcher->sweep.job->order.move.order.node)))
        nodes[PREFER_HOT] = 0;
}

static void offer(struct searcher *searcher, const struct run *run, struct candidate candidate,
                  const struct frame *frame)
{
    uint64_t bytes = frame->pages * PAGE_BYTES;
    int holder;

    if (searcher->purpose != SEARCH_TO_MOVE) {
        if (frame->flags & FRAME_PROTECTED)
            return;
        /* Advice is by address, and covers only what this entry maps. */
        bytes = run_page_bytes(run);
    }
    if (!frame_set_add(&searcher->offered, frame->pfn))
        return;
    if (searcher->purpose != SEARCH_TO_MOVE &&
        ((frame->flags & FRAME_SHARED) || bytes != frame->pages * PAGE_BYTES)) {
        searcher->result->shared_bytes += frame->pages * PAGE_BYTES;
        return;
    }
    holder = holder_number(searcher);
    if (holder >= 0)
        picker_offer(&searcher->pickers[candidate.preference],
                     (struct pick){
                         .address = run->address + candidate.index * PAGE_BYTES,
                         .pfn = frame->pfn,
                         .bytes = (uint32_t)bytes,
                         .process = (uint16_t)holder,
                         .level = candidate.level,
                     });
}

static void search_run(struct searcher *searcher, const struct run *run)
{
    struct sweep *sweep = &searcher->sweep;
    struct frame *frames = sweep->job->port.scratch->frames;
    struct candidate candidates[TABLE_ENTRIES];
    unsigned count = 0, mapped = 0;
    uint32_t nodes[2];

    limit_by_mapping(searcher, run, nodes);
    for (uint16_t i = 0; i < run->count; i++) {
        uint64_t pfn = run_pfn(sweep, run, i);
        uint64_t on = pfn ? UINT64_C(1) << sweep_node(sweep, pfn) : 0;
        enum preference preference = on & nodes[PREFER_HOT] ? PREFER_HOT : PREFER_COLD;
        unsigned level;

        if (!(on & nodes[preference]))
            continue;
        mapped += preference == PREFER_COLD;
        level = history_get(sweep->job->history, pfn);
        if (preference == PREFER_COLD)
            level = heat_for_demotion(level, run_touched(sweep, run, i));
        if (!picker_wants(&searcher->pickers[preference], level))
            continue;
        frames[count].pfn = pfn;
        candidates[count++] = (struct candidate){i, (uint8_t)level, (uint8_t)preference};
    }

    searcher->result->mapped_bytes += mapped * run_page_bytes(run);
    walker_describe(&sweep->job->port, count);
    for (unsigned i = 0; i < count; i++)
        if (frames[i].slot == sweep->job->order.slot && !(frames[i].flags & FRAME_PINNED) &&
            (nodes[candidates[i].preference] & node_bit(frames[i].node)))
            offer(searcher, run, candidates[i], &frames[i]);
}

static bool is_satisfied(const struct searcher *searcher)
{
    return picker_is_satisfied(&searcher->pickers[PREFER_COLD]) &&
           picker_is_satisfied(&searcher->pickers[PREFER_HOT]);
}

static bool search_batch(struct sweep *sweep, struct process *process)
{
    struct searcher *searcher = sweep->context;
    const struct scratch *scratch = sweep->job->port.scratch;

    meet_process(searcher, process->pid);
    for (unsigned r = 0; r < scratch->run_count && !is_satisfied(searcher); r++)
        search_run(searcher, &scratch->runs[r]);
    return !is_satisfied(searcher);
}

static struct picks take_picks(struct picker *picker)
{
    struct picks picks = {};

    picks.list = picker_take(picker, &picks.count, &picks.bytes);
    picks.passed_over = picker->passed_over;
    picker_release(picker);
    return picks;
}

struct search search_pages(struct job *job, enum search_purpose purpose, struct selection cold,
                           struct selection hot)
{
    struct position start = job->space->search_at;
    struct search result = {};
    struct searcher searcher = {.result = &result, .purpose = purpose};

    members_list_processes(job, LIST_MAX_AGE_US);
    picker_init(&searcher.pickers[PREFER_COLD], cold, PREFER_COLD);
    picker_init(&searcher.pickers[PREFER_HOT], hot, PREFER_HOT);
    searcher.sweep = (struct sweep){
        .job = job,
        .at = &job->space->search_at,
        .cpu_deadline_us = host_thread_cpu_us() + job->order.walk_cpu_us,
        .stride = 1,
        .batch = search_batch,
        .context = &searcher,
    };

    /* Once round, from where the last search stopped, so that a large tenant is not reread. */
    if (sweep_run(&searcher.sweep)) {
        job->space->search_at = (struct position){};
        job->space->barren_laps++;
        searcher.sweep.until = &start;
        result.complete = sweep_run(&searcher.sweep);
    }
    result.complete |= is_satisfied(&searcher);
    result.cold = take_picks(&searcher.pickers[PREFER_COLD]);
    result.hot = take_picks(&searcher.pickers[PREFER_HOT]);
    /* One too large for a single search has been seen whole once they pass its end twice. */
    result.complete |= job->space->barren_laps >= 2;
    if (result.complete || result.cold.count || result.hot.count)
        job->space->barren_laps = 0;
    frame_set_clear(&searcher.offered);
    return result;
}

void search_release(struct search *search)
{
    free(search->cold.list);
    free(search->hot.list);
    free(search->holders);
}

bool search_holder_unchanged(struct job *job, const struct holder *holder)
{
    job->inside = holder->pid;
    return walker_look(&job->port, holder->pid).mm_id == holder->mm_id;
}
