/* The move job: carries out one order. */
#include <errno.h>

#include "act/files.h"
#include "act/members.h"
#include "act/search.h"
#include "cleanup.h"
#include "kernel/host.h"
#include "kernel/pages.h"
#include "units.h"

/*
 * A huge page. A tenant that touches a page in a batch waits for the batch, and each call drains
 * every CPU's LRU cache.
 */
#define BATCH_BYTES HUGE_BYTES

struct move {
    struct job *job;
    struct move_result *result;
    uint64_t started_us, started_cpu_us;
    uint64_t cache_left;
};

/* Picks on their way to one tier, or to another socket. */
struct queue {
    struct job *job;
    enum search_purpose purpose;
    struct search search;
    struct file_views views;
    size_t next;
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
        *(purpose == SEARCH_TO_PROMOTE ? &move->result->promoted_bytes
                                       : &move->result->demoted_bytes) += bytes;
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
        if (queue->search.holders[pick->process].is_cache)
            move->result->seen_cache_bytes[to] += pick->bytes;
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
    do {
        if (class_size(picks[count].class) == PAGE_HUGE)
            history_prepare_split(move->job->history, picks[count].pfn);
        taken += picks[count].bytes;
        addresses[count] = (void *)picks[count].address;
    } while (++count < MOVE_BATCH_PAGES && queue->next + count < queue->search.count &&
             picks[count].process == picks->process &&
             taken + picks[count].bytes <= min_u64(bytes, BATCH_BYTES));
    queue->next += count;

    begin_log(move);
    r = move_held(queue, holder, addresses, count, fates);
    queue->search.haul.moved_bytes += end_log(move, queue->purpose);

    if (r == -ENOMEM)
        move->result->full_nodes |= node_bit(holder->to_node);
    move->result->cpuset_forbids |= r == -EACCES;
    for (unsigned i = 0; r != -ESRCH && r != -ENOMEM && i < count; i++)
        settle(move, queue, &picks[i], r < 0 ? PAGE_REFUSED : fates[i]);
    return true;
}

/* Has the kernel's reclaim take pages that no process maps. Returns what left the node. */
static uint64_t demote_unmapped(struct move *move, uint64_t bytes, bool anonymous)
{
    struct job *job = move->job;
    bool kernel_demotes = job->layout.topology.kernel_demotes;
    uint64_t reclaimed;

    /* Its own demotion pays no heed to cpuset.mems. */
    if (!bytes || !(members_allowed_nodes(job) & job->layout.topology.slow))
        return 0;
    begin_log(move);
    if (!kernel_demotes ||
        !members_reclaim_node(job, job->order.move.order.node, bytes, anonymous)) {
        /* memory.reclaim evicts from the slow tier too: cache may go, but nothing to swap. */
        if (!anonymous || (kernel_demotes && !job->order.move.has_swap))
            members_reclaim(job, bytes, anonymous ? RECLAIM_ANONYMOUS : RECLAIM_FILE);
    }
    reclaimed = move->job->port.scratch->reclaimed_pages * PAGE_BYTES;
    return max_u64(end_log(move, SEARCH_TO_DEMOTE), kernel_demotes ? 0 : reclaimed);
}

static uint64_t demote_cache(struct move *move, uint64_t bytes)
{
    uint64_t done;

    if (!sources_worth_asking(move->cache_left) || !bytes)
        return 0;
    bytes = min_u64(bytes, move->cache_left);
    done = demote_unmapped(move, bytes, false);
    move->result->cache = (struct attempt){sources_worth_asking(bytes), done};
    move->cache_left = done ? sub_sat(move->cache_left, done) : 0;
    return done;
}

static void demote(struct move *move, struct selection selection)
{
    const struct move_request *request = &move->job->order.move;
    AUTO(queue_close) struct queue queue = {};
    const struct search *search = &queue.search;
    uint64_t found, unmapped;

    selection.bytes = sub_sat(selection.bytes, demote_cache(move, request->cache_first_bytes));
    if (selection.bytes < PAGE_BYTES)
        return;
    queue = queue_open(move->job, SEARCH_TO_DEMOTE, selection);
    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->cpuset_forbids |= search->cpuset_forbids;
    if (!sources_ran_out(search->haul, selection.bytes))
        return;

    /* The memory may be that of a process that has come since the list was made. */
    if (move->job->space->listed_us < move->started_us) {
        move->job->space->listed_us = 0;
        return;
    }
    selection.bytes = sub_sat(selection.bytes, search->haul.moved_bytes);
    found = demote_cache(move, selection.bytes);
    unmapped = sources_unmapped_anon(request, sub_sat(selection.bytes, found), search->mapped_bytes,
                                     search->met_mbind || search->cpuset_forbids);
    found += demote_unmapped(move, unmapped, true);
    move->result->last_resort = (struct attempt){selection.bytes, found};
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

/* Demotes and promotes by turns, so that usage never rises and never falls by more than a batch. */
static void exchange(struct move *move, const struct move_order *order)
{
    AUTO(queue_close)
    struct queue up = queue_open(move->job, SEARCH_TO_PROMOTE, order->exchange_hot);
    AUTO(queue_close)
    struct queue down = queue_open(move->job, SEARCH_TO_DEMOTE, order->exchange_cold);
    const struct haul *hot = &up.search.haul, *cold = &down.search.haul;
    uint64_t freed = demote_cache(move, sub_sat(hot->found_bytes, cold->found_bytes));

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
        .cache_left = job->order.move.cache_bytes,
    };

    if (order->demote.bytes)
        demote(&move, order->demote);
    if (order->promote.bytes)
        move.result->promotion_ran_out = bring(&move, SEARCH_TO_PROMOTE, order->promote);
    if (order->follow.bytes && may_go_on(&move))
        move.result->following_ran_out = bring(&move, SEARCH_TO_FOLLOW, order->follow);
    if (order->exchange_hot.bytes && may_go_on(&move))
        exchange(&move, order);
}
