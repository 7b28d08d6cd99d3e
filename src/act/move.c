/* The move job: carries out one order. */
#include <errno.h>

#include "act/files.h"
#include "act/members.h"
#include "act/search.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/host.h"
#include "kernel/huge.h"
#include "kernel/pages.h"
#include "units.h"

/*
 * Each call drains every CPU's LRU cache and waits for an RCU grace period, which asks for large
 * batches. But a tenant that touches a small page waits for all of its batch, of MOVE_BATCH_PAGES.
 * Huge pages are moved one by one.
 */
#define BATCH_BYTES (4 * HUGE_BYTES)

struct move {
    struct job *job;
    struct move_result *result;
    uint64_t started_us, started_cpu_us;
    bool has_explored;
    uint64_t unreached_bytes; /* cache on the node that only the kernel's reclaim may get at */
    uint64_t huge_room[MAX_NODES];
};

/* Picks on their way to one tier, or to another socket. */
struct queue {
    struct job *job;
    enum search_purpose purpose;
    struct search search;
    struct file_views views;
    size_t next;
    bool may_split;        /* a huge page that the other node has no room for as a whole */
    uint64_t unseen_bytes; /* moved, of files that no scan had been through */
};

static struct queue queue_open(struct job *job, enum search_purpose purpose,
                               struct selection selection)
{
    return (struct queue){job, purpose, .search = search_pages(job, purpose, selection)};
}

/* Picks that are left over, as when an exchange has found only its one half, are not lost. */
static void queue_close(struct queue *queue)
{
    if (queue->next < queue->search.count) {
        const struct pick *pick = &queue->search.picks[queue->next];

        search_resume_at(queue->job, queue->purpose, &queue->search.holders[pick->process],
                         pick->address);
    }
    search_release(&queue->search);
    files_release_views(&queue->views);
}

/* Searches use up half of the slice at most, or a tenant that is slow to list would never move. */
static bool may_go_on(const struct move *move)
{
    uint64_t slice_us = move->job->order.move.cpu_us;
    uint64_t excused_us = sub_sat(move->job->result.walk_cpu_us, slice_us / 2);

    return !move->job->cancelled && !move->result->full_nodes &&
           host_thread_cpu_us() < move->started_cpu_us + slice_us + excused_us;
}

static void begin_log(const struct move *move)
{
    struct scratch *scratch = move->job->port.scratch;

    scratch->migration_count = 0;
    scratch->moved_pages = scratch->reclaimed_pages = 0;
}

/* Lets the heat follow what moved, and returns how much that was, by the kernel's own count. */
static uint64_t end_log(const struct move *move, enum search_purpose purpose)
{
    const struct scratch *scratch = move->job->port.scratch;
    uint64_t bytes = scratch->moved_pages * PAGE_BYTES;

    for (unsigned i = 0; i < scratch->migration_count; i++)
        history_move(move->job->history, scratch->migrations[i].from_pfn,
                     scratch->migrations[i].to_pfn, scratch->migrations[i].pages);
    if (purpose == SEARCH_TO_FOLLOW)
        move->result->followed_bytes += bytes;
    else
        *(purpose == SEARCH_TO_DEMOTE ? &move->result->demoted_bytes
                                      : &move->result->promoted_bytes) += bytes;
    return bytes;
}

static void settle(struct move *move, struct queue *queue, const struct pick *pick,
                   enum page_fate fate)
{
    enum tier to = queue->purpose == SEARCH_TO_DEMOTE ? TIER_SLOW : TIER_LOCAL;
    bool follows = queue->purpose == SEARCH_TO_FOLLOW;
    unsigned last_in_line = heat_after_refusal(to);

    if (fate == PAGE_ARRIVED) {
        (follows ? move->result->followed : move->result->moved[to])[pick->class] += pick->bytes;
        if (queue->search.holders[pick->process].is_unseen) {
            queue->unseen_bytes += pick->bytes;
            move->unreached_bytes = sub_sat(move->unreached_bytes, pick->bytes);
        }
        return;
    }
    for (uint64_t i = 0; !follows && i < pick->bytes / PAGE_BYTES; i++)
        history_set(move->job->history, pick->pfn + i, last_in_line);
    /* The kernel also calls a page gone where its mapping cannot migrate, as under a DAX file. */
    if (fate == PAGE_GONE && class_band(pick->class) != heat_band(last_in_line))
        return;
    queue->search.haul.refused_bytes += pick->bytes;
    move->result->failed_bytes += pick->bytes;
}

/* As pages_move(), for a process or a file. */
static int move_held(struct queue *queue, const struct holder *holder, void **addresses,
                     unsigned count, enum page_fate *ret_fates)
{
    if (!holder->pid) {
        struct view view = files_view(queue->job, &queue->views, holder->mm_id);

        if (!view.base)
            return -ESRCH;
        /* The file may have shrunk, and past its end lies tierd's own memory. */
        for (unsigned i = 0; i < count; i++)
            addresses[i] =
                (uint64_t)addresses[i] < view.bytes ? view.base + (uint64_t)addresses[i] : NULL;
        view_enter(addresses, count);
    } else if (!search_holder_unchanged(queue->job, holder)) {
        /* move_pages takes a bare pid, which may by now be another process's, or have run exec. */
        return -ESRCH;
    }
    return pages_move(holder->pid, addresses, count, holder->to_node, ret_fates);
}

/* Whether the pick will stay whole, or need not. Only the first of a batch may ask the kernel. */
static bool takes_room(struct move *move, const struct queue *queue, const struct pick *pick,
                       bool is_first)
{
    unsigned node = queue->search.holders[pick->process].to_node;

    if (class_size(pick->class) != PAGE_HUGE)
        return true;
    if (!move->huge_room[node] && is_first && !queue->may_split)
        move->huge_room[node] = huge_room(node);
    if (!move->huge_room[node] && !queue->may_split)
        return false;
    move->huge_room[node] = sub_sat(move->huge_room[node], 1);
    history_prepare_split(move->job->history, pick->pfn);
    return true;
}

/* Moves the next picks of one holder, up to `bytes` but at least one. False if none are left. */
static bool move_batch(struct move *move, struct queue *queue, uint64_t bytes)
{
    enum page_fate fates[MOVE_BATCH_PAGES];
    void *addresses[MOVE_BATCH_PAGES];
    const struct holder *holder;
    const struct pick *picks;
    unsigned count = 0;
    uint64_t taken = 0;
    int r;

    if (queue->next == queue->search.count || !may_go_on(move))
        return false;
    picks = queue->search.picks + queue->next;
    holder = &queue->search.holders[picks->process];
    if (!takes_room(move, queue, picks, true)) {
        queue->search.haul.refused_bytes += picks->bytes;
        move->result->failed_bytes += picks->bytes;
        queue->next++;
        return true;
    }
    do {
        taken += picks[count].bytes;
        addresses[count] = (void *)picks[count].address;
    } while (++count < MOVE_BATCH_PAGES && queue->next + count < queue->search.count &&
             picks[count].process == picks->process &&
             taken + picks[count].bytes <=
                 min_u64(bytes,
                         class_size(picks[count].class) == PAGE_HUGE ? BATCH_BYTES : HUGE_BYTES) &&
             takes_room(move, queue, &picks[count], false));
    queue->next += count;

    begin_log(move);
    r = move_held(queue, holder, addresses, count, fates);
    queue->search.haul.moved_bytes += end_log(move, queue->purpose);

    if (r == -ESRCH && !holder->pid)
        queue->search.haul.found_bytes -= taken;
    if (r == -ENOMEM)
        move->result->full_nodes |= node_bit(holder->to_node);
    move->result->cpuset_forbids |= r == -EACCES;
    for (unsigned i = 0; r != -ESRCH && r != -ENOMEM && i < count; i++)
        settle(move, queue, &picks[i], r < 0 ? PAGE_REFUSED : fates[i]);
    return true;
}

/* Brings files that no scan knows of within reach of the searches. */
static void explore(struct move *move)
{
    struct job *job = move->job;
    unsigned node = job->order.move.order.node;
    uint64_t unseen = job->order.move.unseen_bytes, started_us = host_thread_cpu_us();
    uint64_t step = sources_explore_step(unseen, job->layout.nodes[node].total_bytes);

    if (TAKE(move->has_explored, true))
        return;
    move->unreached_bytes = step && !job->order.hands_off
                                ? min_u64(files_explore(job, node, step).unseen_bytes, unseen)
                                : unseen;
    job->result.walk_cpu_us += host_thread_cpu_us() - started_us;
}

/* memory.reclaim evicts from the slow tier too: cache may go, but nothing to swap. */
static bool may_ask_all_nodes(struct job *job, bool anonymous)
{
    AUTO_CLOSE int fd = -1;

    if (anonymous || !job->order.move.has_swap)
        return !job->order.move.has_swap && (!anonymous || job->layout.topology.kernel_demotes);
    fd = cgroup_open(job->cgroup_root_fd, job->space->path, job->space->id);
    return memcg_can_spare_swap(fd);
}

/* The last scan may be older than such pages. */
static bool is_confined(struct job *job)
{
    return job->order.move.is_confined ||
           (files_explore(job, job->order.move.order.node, 0).barred_nodes &
            job->layout.topology.slow);
}

/* Has the kernel's reclaim take pages that tierd cannot name. Returns what left the node. */
static uint64_t demote_unnamed(struct move *move, uint64_t bytes, bool anonymous)
{
    struct job *job = move->job;
    bool kernel_demotes = job->layout.topology.kernel_demotes;
    uint64_t reclaimed;

    if (!bytes || job->cancelled || is_confined(job) || !demotion_hold(job->demotion, true))
        return 0;
    begin_log(move);
    job->port.scratch->demoting_slot = job->order.slot + 1;
    if ((!kernel_demotes ||
         !members_reclaim_node(job, job->order.move.order.node, bytes, anonymous)) &&
        may_ask_all_nodes(job, anonymous))
        members_reclaim(job, bytes, anonymous ? RECLAIM_ANONYMOUS : RECLAIM_FILE);
    job->port.scratch->demoting_slot = 0;
    demotion_release(job->demotion, true);
    reclaimed = move->job->port.scratch->reclaimed_pages * PAGE_BYTES;
    return max_u64(end_log(move, SEARCH_TO_DEMOTE), kernel_demotes ? 0 : reclaimed);
}

/* For when a search has found too little. Returns what the kernel has added to that. */
static uint64_t demote_cache(struct move *move, const struct queue *queue, uint64_t bytes)
{
    uint64_t asked = min_u64(bytes, sources_worth_asking(move->unreached_bytes));
    uint64_t done = queue->search.met_mbind ? 0 : demote_unnamed(move, asked, false);

    move->result->unseen =
        (struct attempt){min_u64(bytes + queue->unseen_bytes, move->job->order.move.unseen_bytes),
                         done + queue->unseen_bytes};
    move->unreached_bytes = done ? sub_sat(move->unreached_bytes, done) : 0;
    return done;
}

static void demote(struct move *move, struct selection selection)
{
    AUTO(queue_close) struct queue queue = {};
    const struct search *search = &queue.search;
    struct workspace *space = move->job->space;
    uint64_t found;

    explore(move);
    queue = queue_open(move->job, SEARCH_TO_DEMOTE, selection);
    queue.may_split = true;
    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->cpuset_forbids |= search->cpuset_forbids;
    space->has_relisted &= search->haul.moved_bytes < selection.bytes / 2;
    if (!sources_ran_out(search->haul, selection.bytes))
        return;

    /*
     * The memory may be that of a process that has come since the list was made. One new list must
     * do, as a search of a large tenant takes several jobs.
     */
    space->has_relisted = space->listed_us < move->started_us && !space->has_relisted;
    if (space->has_relisted) {
        space->listed_us = 0;
        return;
    }
    /* It binds the cache too, which no process need be left to show. */
    move->result->cpuset_forbids |=
        !(members_allowed_nodes(move->job) & move->job->layout.topology.slow);
    move->result->tried_all = search->haul.exhaustive &&
                              search->haul.found_bytes < selection.bytes &&
                              queue.next == search->count;
    selection.bytes = sub_sat(selection.bytes, search->haul.moved_bytes);
    found = demote_cache(move, &queue, selection.bytes);
    if (!search->met_mbind && !search->cpuset_forbids)
        found += demote_unnamed(move,
                                sources_unmapped_anon(&move->job->order.move,
                                                      sub_sat(selection.bytes, found),
                                                      search->met_bytes),
                                true);
    move->result->last_resort = (struct attempt){selection.bytes, found + queue.unseen_bytes};
}

/* Promotes, or brings from another socket. Returns whether there was too little to bring. */
static bool bring(struct move *move, enum search_purpose purpose, struct selection selection)
{
    AUTO(queue_close) struct queue queue = queue_open(move->job, purpose, selection);

    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    return sources_ran_out(queue.search.haul, selection.bytes) ||
           (queue.search.complete && !queue.search.count);
}

/* Brings back pages that the kernel's reclaim has put where they may not be. */
static void recall(struct move *move, struct selection selection)
{
    AUTO(queue_close) struct queue queue = {};

    FOR_EACH_NODE (node, move->job->order.hands_off ? 0 : move->job->layout.topology.slow)
        files_explore(move->job, node, 0);
    queue = queue_open(move->job, SEARCH_TO_RECALL, selection);
    queue.may_split = true;
    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->recalled_bytes = queue.search.haul.moved_bytes;
    move->result->recall_ran_out =
        queue.search.complete && !queue.search.haul.moved_bytes && may_go_on(move);
}

/* Demotes and promotes by turns, so that usage never rises and never falls by more than a batch. */
static void exchange(struct move *move, const struct move_order *order)
{
    AUTO(queue_close)
    struct queue up = queue_open(move->job, SEARCH_TO_PROMOTE, order->exchange_hot);
    AUTO(queue_close)
    struct queue down = queue_open(move->job, SEARCH_TO_DEMOTE, order->exchange_cold);
    const struct haul *hot = &up.search.haul, *cold = &down.search.haul;
    uint64_t lacking = sub_sat(hot->found_bytes, cold->found_bytes);
    uint64_t freed = lacking > cold->found_bytes ? demote_cache(move, &down, lacking) : 0;

    while (up.next < up.search.count) {
        uint64_t room = sub_sat(freed + cold->moved_bytes, hot->moved_bytes);
        uint64_t waiting = sub_sat(hot->found_bytes, hot->moved_bytes + hot->refused_bytes);

        if (room >= up.search.picks[up.next].bytes ? !move_batch(move, &up, room)
                                                   : !move_batch(move, &down, waiting - room))
            break;
    }
    if (may_go_on(move) && up.search.complete && down.search.complete)
        move->result->exchange = (struct attempt){order->exchange_hot.bytes, hot->moved_bytes};
}

void job_move(struct job *job)
{
    const struct move_order *order = &job->order.move.order;
    struct move move = {
        .job = job,
        .result = &job->result.move,
        .started_us = host_now_us(),
        .started_cpu_us = host_thread_cpu_us(),
    };

    if (order->demote.bytes)
        demote(&move, order->demote);
    if (order->recall.bytes)
        recall(&move, order->recall);
    if (order->promote.bytes)
        move.result->promotion_ran_out = bring(&move, SEARCH_TO_PROMOTE, order->promote);
    if (order->follow.bytes && may_go_on(&move))
        move.result->following_ran_out = bring(&move, SEARCH_TO_FOLLOW, order->follow);
    if (order->exchange_hot.bytes && may_go_on(&move)) {
        explore(&move);
        exchange(&move, order);
    }
}
