/* The move job: carries out one order. */
#include <errno.h>

#include "act/members.h"
#include "act/search.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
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
    uint64_t started_us, cpu_deadline_us;
    uint64_t cache_left;
};

/* Picks on their way to one tier. */
struct queue {
    struct job *job;
    struct search search;
    enum tier to;
    size_t next;
};

static struct queue queue_open(struct job *job, enum tier to, struct selection selection)
{
    enum search_purpose purpose = to == TIER_LOCAL ? SEARCH_TO_PROMOTE : SEARCH_TO_DEMOTE;

    return (struct queue){job, search_pages(job, purpose, selection), .to = to};
}

/* Picks that are left over, as when an exchange has found only its one half, are not lost. */
static void queue_close(struct queue *queue)
{
    if (queue->next < queue->search.count) {
        const struct pick *pick = &queue->search.picks[queue->next];

        queue->job->space->searches[queue->to == TIER_LOCAL ? PREFER_HOT : PREFER_COLD].at =
            (struct position){queue->search.holders[pick->process].pid, pick->address};
    }
    search_release(&queue->search);
}

static bool may_go_on(const struct move *move)
{
    return !move->job->cancelled && !move->result->full_nodes &&
           host_thread_cpu_us() < move->cpu_deadline_us;
}

static void begin_log(const struct move *move)
{
    struct scratch *scratch = move->job->port.scratch;

    scratch->migration_count = 0;
    scratch->moved_pages = scratch->reclaimed_pages = 0;
}

/* Lets the heat follow what moved, and returns how much that was, by the kernel's own count. */
static uint64_t end_log(const struct move *move, enum tier to)
{
    const struct scratch *scratch = move->job->port.scratch;
    uint64_t bytes = scratch->moved_pages * PAGE_BYTES;

    for (unsigned i = 0; i < scratch->migration_count; i++)
        history_move(move->job->history, scratch->migrations[i].from_pfn,
                     scratch->migrations[i].to_pfn, scratch->migrations[i].pages);
    *(to == TIER_LOCAL ? &move->result->promoted_bytes : &move->result->demoted_bytes) += bytes;
    return bytes;
}

static void settle(struct move *move, struct queue *queue, const struct pick *pick,
                   enum page_fate fate)
{
    unsigned last_in_line = heat_after_refusal(queue->to);

    if (fate == PAGE_ARRIVED) {
        move->result->moved[queue->to][pick->class] += pick->bytes;
        return;
    }
    for (uint64_t i = 0; i < pick->bytes / PAGE_BYTES; i++)
        history_set(move->job->history, pick->pfn + i, last_in_line);
    /* The kernel also calls a page gone where its mapping cannot migrate, as under a DAX file. */
    if (fate == PAGE_GONE && class_band(pick->class) != heat_band(last_in_line))
        return;
    queue->search.haul.refused_bytes += pick->bytes;
    move->result->failed_bytes += pick->bytes;
}

/* Moves the next picks of one process, up to `bytes` but at least one. False if none are left. */
static bool move_batch(struct move *move, struct queue *queue, uint64_t bytes)
{
    enum page_fate fates[MOVE_BATCH_PAGES];
    void *addresses[MOVE_BATCH_PAGES];
    const struct holder *holder;
    const struct pick *picks;
    unsigned count = 0;
    uint64_t taken = 0;
    int r = -ESRCH;

    if (queue->next == queue->search.count || !may_go_on(move))
        return false;
    picks = queue->search.picks + queue->next;
    holder = &queue->search.holders[picks->process];
    do {
        taken += picks[count].bytes;
        addresses[count] = (void *)picks[count].address;
    } while (++count < MOVE_BATCH_PAGES && queue->next + count < queue->search.count &&
             picks[count].process == picks->process &&
             taken + picks[count].bytes <= min_u64(bytes, BATCH_BYTES));
    queue->next += count;

    begin_log(move);
    /* move_pages takes a bare pid, which may by now be another process's, or have run exec. */
    if (search_holder_unchanged(move->job, holder))
        r = pages_move(holder->pid, addresses, count, holder->to_node, fates);
    queue->search.haul.moved_bytes += end_log(move, queue->to);

    if (r == -ENOMEM)
        move->result->full_nodes |= node_bit(holder->to_node);
    move->result->cpuset_forbids |= r == -EACCES;
    for (unsigned i = 0; r != -ESRCH && r != -ENOMEM && i < count; i++)
        settle(move, queue, &picks[i], r < 0 ? PAGE_REFUSED : fates[i]);
    return true;
}

/* The kernel's own demotion pays no heed to cpuset.mems. */
static bool kernel_may_demote(const struct move *move)
{
    AUTO_CLOSE int fd =
        cgroup_open(move->job->cgroup_root_fd, move->job->space->path, move->job->space->id);
    uint32_t allowed;

    return fd >= 0 && (file_read_nodes(fd, "cpuset.mems.effective", &allowed) < 0 ||
                       (allowed & move->job->layout.topology.slow));
}

/* Has the kernel's reclaim take pages that no process maps. Returns what left the node. */
static uint64_t demote_unmapped(struct move *move, uint64_t bytes, bool anonymous)
{
    struct job *job = move->job;
    bool kernel_demotes = job->layout.topology.kernel_demotes;
    uint64_t reclaimed;

    if (!bytes || !kernel_may_demote(move))
        return 0;
    begin_log(move);
    if (!kernel_demotes ||
        !members_reclaim_node(job, job->order.move.order.node, bytes, anonymous)) {
        /* memory.reclaim evicts from the slow tier too: cache may go, but nothing to swap. */
        if (!anonymous || (kernel_demotes && !job->order.move.has_swap))
            members_reclaim(job, bytes, !anonymous);
    }
    reclaimed = move->job->port.scratch->reclaimed_pages * PAGE_BYTES;
    return max_u64(end_log(move, TIER_SLOW), kernel_demotes ? 0 : reclaimed);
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
    queue = queue_open(move->job, TIER_SLOW, selection);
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

static void promote(struct move *move, struct selection selection)
{
    AUTO(queue_close) struct queue queue = queue_open(move->job, TIER_LOCAL, selection);

    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->promotion_ran_out = sources_ran_out(queue.search.haul, selection.bytes) ||
                                      (queue.search.complete && !queue.search.count);
}

/* Demotes and promotes by turns, so that usage never rises and never falls by more than a batch. */
static void exchange(struct move *move, const struct move_order *order)
{
    AUTO(queue_close) struct queue up = queue_open(move->job, TIER_LOCAL, order->exchange_hot);
    AUTO(queue_close) struct queue down = queue_open(move->job, TIER_SLOW, order->exchange_cold);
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
        .cpu_deadline_us = host_thread_cpu_us() + job->order.move.cpu_us,
        .cache_left = job->order.move.cache_bytes,
    };

    if (order->demote.bytes)
        demote(&move, order->demote);
    if (order->promote.bytes)
        promote(&move, order->promote);
    if (order->exchange_hot.bytes && may_go_on(&move))
        exchange(&move, order);
}
