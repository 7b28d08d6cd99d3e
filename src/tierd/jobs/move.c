/* The move job: carries out one order. */
#include <errno.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "kernel/pages.h"
#include "tierd/jobs/members.h"
#include "tierd/jobs/search.h"
#include "units.h"

#define SLICE_CPU_US (500 * MSEC)
/* A tenant that touches a page in a batch waits for the batch; each call drains every CPU's LRU. */
#define BATCH_BYTES (2 * MIB)
#define LEAST_CACHE MIB

struct move {
    struct job *job;
    const struct tools *tools;
    struct move_result *result;
    uint64_t started_us, cpu_deadline_us;
    uint64_t cache_left;
};

/* Picks on their way to one tier. */
struct queue {
    const struct search *search;
    const struct picks *picks;
    enum tier to;
    size_t next;
    uint64_t moved_bytes, refused_bytes;
};

static bool may_go_on(const struct move *move)
{
    return !move->job->cancelled && !move->result->local_full && !move->result->slow_full &&
           host_thread_cpu_us() < move->cpu_deadline_us;
}

static void begin_log(const struct move *move)
{
    struct scratch *scratch = move->tools->port.scratch;

    scratch->migration_count = 0;
    scratch->moved_pages = scratch->reclaimed_pages = 0;
}

/* Lets the heat follow what moved, and returns how much that was, by the kernel's own count. */
static uint64_t end_log(const struct move *move, enum tier to)
{
    const struct scratch *scratch = move->tools->port.scratch;
    uint64_t bytes = scratch->moved_pages * PAGE_BYTES;

    for (unsigned i = 0; i < scratch->migration_count; i++)
        history_move(move->tools->history, scratch->migrations[i].from_pfn,
                     scratch->migrations[i].to_pfn, scratch->migrations[i].pages);
    *(to == TIER_LOCAL ? &move->result->promoted_bytes : &move->result->demoted_bytes) += bytes;
    return bytes;
}

static void settle(struct move *move, struct queue *queue, const struct pick *pick,
                   enum page_fate fate)
{
    unsigned last_in_line = queue->to == TIER_SLOW ? HEAT_MAX : HEAT_UNUSED;

    if (fate == PAGE_ARRIVED) {
        move->result->moved[queue->to][pick->level] += pick->bytes;
        return;
    }
    /* So that it does not crowd out pages that can move. */
    history_set(move->tools->history, pick->pfn, last_in_line);
    /* The kernel also calls a page gone where its mapping cannot migrate, as under a DAX file. */
    if (fate == PAGE_GONE && pick->level != last_in_line)
        return;
    queue->refused_bytes += pick->bytes;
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

    if (queue->next == queue->picks->count || !may_go_on(move))
        return false;
    picks = queue->picks->list + queue->next;
    holder = &queue->search->holders[picks->process];
    do {
        taken += picks[count].bytes;
        addresses[count] = (void *)picks[count].address;
    } while (++count < MOVE_BATCH_PAGES && queue->next + count < queue->picks->count &&
             picks[count].process == picks->process &&
             taken + picks[count].bytes <= min_u64(bytes, BATCH_BYTES));
    queue->next += count;

    begin_log(move);
    /* move_pages takes a bare pid, which may by now be another process's, or have run exec. */
    if (search_holder_unchanged(holder, move->tools))
        r = pages_move(holder->pid, addresses, count,
                       queue->to == TIER_LOCAL ? move->job->move.order.node
                                               : (unsigned)holder->slow_node,
                       fates);
    queue->moved_bytes += end_log(move, queue->to);

    if (r == -ENOMEM)
        *(queue->to == TIER_LOCAL ? &move->result->local_full : &move->result->slow_full) = true;
    move->result->cpuset_forbids |= r == -EACCES;
    for (unsigned i = 0; r != -ESRCH && r != -ENOMEM && i < count; i++)
        settle(move, queue, &picks[i], r < 0 ? PAGE_REFUSED : fates[i]);
    return true;
}

/* Whether most of `asked` could not be found, or was refused. */
static bool is_stuck(const struct queue *queue, uint64_t asked)
{
    if (queue->refused_bytes > queue->moved_bytes)
        return true;
    return queue->search->complete && !queue->picks->passed_over && queue->picks->bytes < asked / 2;
}

/* The kernel's own demotion pays no heed to cpuset.mems. */
static bool kernel_may_demote(const struct move *move)
{
    AUTO_CLOSE int fd = cgroup_open(move->tools->cgroup_root_fd, move->job->path, move->job->id);
    uint32_t allowed;

    return fd >= 0 && (file_read_nodes(fd, "cpuset.mems.effective", &allowed) < 0 ||
                       (allowed & move->job->layout->topology.slow));
}

/* Has the kernel's reclaim take pages that no process maps. Returns what left the node. */
static uint64_t demote_unmapped(struct move *move, uint64_t bytes, bool anonymous)
{
    const struct job *job = move->job;
    bool kernel_demotes = job->layout->topology.kernel_demotes;
    uint64_t reclaimed;

    if (!bytes || !kernel_may_demote(move))
        return 0;
    begin_log(move);
    if (!kernel_demotes ||
        !members_reclaim_node(job, move->tools, job->move.order.node, bytes, anonymous)) {
        /* memory.reclaim evicts from the slow tier too: cache may go, but nothing to swap. */
        if (!anonymous || (kernel_demotes && !job->move.has_swap))
            members_reclaim(job, move->tools, bytes, !anonymous);
    }
    reclaimed = move->tools->port.scratch->reclaimed_pages * PAGE_BYTES;
    return max_u64(end_log(move, TIER_SLOW), kernel_demotes ? 0 : reclaimed);
}

static uint64_t demote_cache(struct move *move, uint64_t bytes)
{
    uint64_t done;

    if (move->cache_left < LEAST_CACHE || !bytes)
        return 0;
    bytes = min_u64(bytes, move->cache_left);
    done = demote_unmapped(move, bytes, false);
    move->result->cache_stuck = done < bytes / 8 && bytes >= LEAST_CACHE;
    move->cache_left = done ? sub_sat(move->cache_left, done) : 0;
    return done;
}

static void demote(struct move *move, struct selection selection)
{
    const struct move_request *request = &move->job->move;
    AUTO(search_release) struct search search = {};
    struct queue queue = {.search = &search, .picks = &search.cold, .to = TIER_SLOW};
    /* Nothing tells how hot unmapped cache is, so it counts as idle, and both kinds give alike. */
    uint64_t cache_part =
        mul_div(selection.bytes, move->cache_left, move->cache_left + request->idle_bytes);
    uint64_t found, unmapped;

    selection.bytes = sub_sat(selection.bytes, demote_cache(move, cache_part));
    if (selection.bytes < PAGE_BYTES)
        return;
    search = search_pages(move->job, move->tools, SEARCH_TO_MOVE, selection, (struct selection){});
    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->cpuset_forbids |= search.cpuset_forbids;
    if (!is_stuck(&queue, selection.bytes))
        return;

    /* The memory may be that of a process that has come since the list was made. */
    if (move->job->listed_us < move->started_us) {
        move->job->listed_us = 0;
        return;
    }
    selection.bytes = sub_sat(selection.bytes, queue.moved_bytes);
    found = demote_cache(move, selection.bytes);
    /* The kernel would take pages under the tenant's own mbind too. */
    unmapped = sub_sat(request->anon_bytes, search.mapped_bytes);
    if (unmapped >= LEAST_CACHE && !search.met_mbind && !search.cpuset_forbids)
        found += demote_unmapped(move, min_u64(sub_sat(selection.bytes, found), unmapped), true);
    move->result->demotion_stuck = found <= selection.bytes / 8;
}

static void promote(struct move *move, struct selection selection)
{
    AUTO(search_release)
    struct search search =
        search_pages(move->job, move->tools, SEARCH_TO_MOVE, (struct selection){}, selection);
    struct queue queue = {.search = &search, .picks = &search.hot, .to = TIER_LOCAL};

    while (move_batch(move, &queue, BATCH_BYTES))
        ;
    move->result->promotion_stuck =
        is_stuck(&queue, selection.bytes) || (search.complete && !search.hot.count);
}

/* Demotes and promotes by turns, so that usage never rises and never falls by more than a batch. */
static void exchange(struct move *move, const struct order *order)
{
    AUTO(search_release)
    struct search search = search_pages(move->job, move->tools, SEARCH_TO_MOVE,
                                        order->exchange_cold, order->exchange_hot);
    struct queue down = {.search = &search, .picks = &search.cold, .to = TIER_SLOW};
    struct queue up = {.search = &search, .picks = &search.hot, .to = TIER_LOCAL};
    uint64_t freed = demote_cache(move, sub_sat(search.hot.bytes, search.cold.bytes));

    while (up.next < search.hot.count) {
        uint64_t room = sub_sat(freed + down.moved_bytes, up.moved_bytes);
        uint64_t waiting = sub_sat(search.hot.bytes, up.moved_bytes + up.refused_bytes);

        if (room >= search.hot.list[up.next].bytes ? !move_batch(move, &up, room)
                                                   : !move_batch(move, &down, waiting - room))
            break;
    }
    move->result->exchange_stuck =
        may_go_on(move) && search.complete && up.moved_bytes < order->exchange_hot.bytes / 2;
}

void job_move(struct job *job, const struct tools *tools)
{
    const struct order *order = &job->move.order;
    struct move move = {
        .job = job,
        .tools = tools,
        .result = &job->moved,
        .started_us = host_now_us(),
        .cpu_deadline_us = host_thread_cpu_us() + SLICE_CPU_US,
        .cache_left = job->move.cache_bytes,
    };

    job->moved = (struct move_result){};
    if (order->demote.bytes)
        demote(&move, order->demote);
    if (order->promote.bytes)
        promote(&move, order->promote);
    if (order->exchange_hot.bytes && may_go_on(&move))
        exchange(&move, order);
}
