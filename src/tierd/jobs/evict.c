/*
 * The evict job: takes memory that is not in use out of a tenant, the coldest first.
 *
 * Private pages that the scan knows to be idle are named by MADV_PAGEOUT; docs/offload.md says why.
 * memory.reclaim takes what that cannot reach: file cache, tmpfs files, shared pages, and pages
 * whose write to swap has since finished.
 */
#include <sys/mman.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "kernel/memcg.h"
#include "nodes.h"
#include "tierd/jobs/members.h"
#include "tierd/jobs/ranges.h"
#include "tierd/jobs/search.h"
#include "units.h"

#define STEP_BYTES MIB /* between two looks at whether pressure has cancelled the job */
#define LEAST_BYTES (64 * KIB)
/* With two tiers a page takes two rounds of reclaim to leave, and each counts as progress. */
#define RECLAIM_EFFORT 3
/* The kernel counts the tenant's own file writes with ours, and those may never end. */
#define MAX_WRITE_WAIT_US (5 * SEC)

struct evict {
    struct job *job;
    const struct tools *tools;
    int dir_fd;
};

struct reading {
    uint64_t current, swap, charged;
};

static struct reading take_reading(const struct evict *evict)
{
    struct reading reading = {
        .charged = probes_slot(evict->tools->probes, evict->job->slot)->charged_pages * PAGE_BYTES,
    };

    file_read_u64(evict->dir_fd, "memory.current", &reading.current);
    file_read_u64(evict->dir_fd, "memory.swap.current", &reading.swap);
    return reading;
}

/* What left memory since `before`, allowing for what the tenant took meanwhile. */
static uint64_t left_since(struct reading before, struct reading after)
{
    return sub_sat(before.current + (after.charged - before.charged), after.current);
}

/* Books a step that asked for `asked`, by the kernel's figures. */
static void book(const struct evict *evict, struct reading before, uint64_t asked)
{
    struct evict_result *result = &evict->job->evicted;
    struct reading after = take_reading(evict);
    uint64_t swapped = sub_sat(after.swap, before.swap);
    /* The tenant may be freeing memory too, which is not our doing. */
    uint64_t left = min_u64(left_since(before, after), max_u64(2 * asked, swapped));

    result->left_bytes += left;
    result->swapped_bytes += swapped;
    result->dropped_bytes += sub_sat(left, swapped);
    result->sent_bytes += max_u64(left, swapped);
    evict->job->lingering_bytes += sub_sat(swapped, left);
}

static uint64_t still_wanted(const struct job *job)
{
    return job->cancelled ? 0 : sub_sat(job->evict.eviction.bytes, job->evicted.sent_bytes);
}

static uint64_t swap_room(const struct job *job)
{
    return sub_sat(job->evict.eviction.swap_bytes, job->evicted.swapped_bytes);
}

/* Steps start small, because before 6.12 the kernel may swap when it is asked for cache alone. */
static void reclaim(const struct evict *evict, uint64_t bytes, bool file_only)
{
    struct job *job = evict->job;
    uint64_t wanted = min_u64(bytes, still_wanted(job)), goal = job->evicted.sent_bytes + wanted;
    uint64_t step = LEAST_BYTES;

    for (uint64_t asked = 0; asked < wanted * RECLAIM_EFFORT; asked += step) {
        struct reading before;

        step = min_u64(min_u64(2 * step, 4 * STEP_BYTES), sub_sat(goal, job->evicted.sent_bytes));
        if (step < PAGE_BYTES || job->cancelled ||
            job->evicted.swapped_bytes > job->evict.eviction.swap_bytes)
            return;
        before = take_reading(evict);
        members_reclaim(job, evict->tools, step, file_only);
        book(evict, before, step);
    }
}

/* A page that went to a disk stays in memory, at the cold end, until reclaim next passes by. */
static void free_written(const struct evict *evict, uint64_t bytes)
{
    struct job *job = evict->job;
    struct reading before = take_reading(evict), after;
    uint32_t slow = job->evict.slow_nodes;
    uint64_t left, swapped;

    FOR_EACH_NODE (node, slow)
        members_reclaim_node(job, evict->tools, node, bytes / (unsigned)__builtin_popcount(slow),
                             true);
    if (!slow || left_since(before, take_reading(evict)) < bytes / 4)
        members_reclaim(job, evict->tools, bytes, false);

    after = take_reading(evict);
    left = min_u64(left_since(before, after), bytes);
    swapped = sub_sat(after.swap, before.swap);
    job->evicted.left_bytes += left;
    /* Whatever else the kernel took counts towards the request. */
    job->evicted.swapped_bytes += swapped;
    job->evicted.sent_bytes += swapped;
    /* Where reclaim does not get at them, it is asked for less each time, and then left alone. */
    job->lingering_bytes -= left < LEAST_BYTES ? (bytes + 1) / 2 : left;
}

/* Returns false while the device is still busy with the last job's pages, which paces us to it. */
static bool finish_writes(const struct evict *evict, const struct memcg_stat *stat)
{
    struct job *job = evict->job;
    uint64_t writing =
        host_now_us() - job->written_us < MAX_WRITE_WAIT_US ? stat->bytes[MEMCG_WRITEBACK] : 0;

    job->lingering_bytes = min_u64(job->lingering_bytes, stat->bytes[MEMCG_SWAP_CACHED]);
    if (job->lingering_bytes < LEAST_BYTES)
        job->lingering_bytes = 0;
    else if (writing > job->lingering_bytes / 2)
        return false;
    else
        free_written(evict, job->lingering_bytes - writing);
    return true;
}

/* Pages out one process's picks, up to a step of them. Returns how many picks that was. */
static size_t page_out(const struct evict *evict, const struct holder *holder,
                       const struct pick *picks, size_t count)
{
    struct ranges ranges = {.advice = MADV_PAGEOUT};
    struct job *job = evict->job;
    bool unchanged = search_holder_unchanged(holder, evict->tools);
    uint64_t asked = 0, sent = job->evicted.sent_bytes;
    struct reading before = take_reading(evict);
    size_t i = 0;

    for (; i < count && picks[i].process == picks[0].process && asked < STEP_BYTES; i++) {
        asked += picks[i].bytes;
        if (unchanged)
            ranges_add(&ranges, holder->pid, picks[i].address, picks[i].bytes);
    }
    ranges_flush(&ranges);
    book(evict, before, asked);
    /* Pages that will not go, such as dirty ones, must not be all that each search finds. */
    if (job->evicted.sent_bytes - sent < asked / 2)
        job->search_at = (struct position){holder->pid, picks[i - 1].address + picks[i - 1].bytes};
    return i;
}

/* Returns the bytes that are as idle, but shared. */
static uint64_t evict_mapped(const struct evict *evict, bool no_swap)
{
    struct job *job = evict->job;
    struct selection idle = {
        .bytes = no_swap ? still_wanted(job) : min_u64(still_wanted(job), swap_room(job)),
        .slack = job->evict.slack,
        .good = HEAT_UNUSED,
        .limit = HEAT_IDLE,
    };
    AUTO(search_release) struct search search = {};

    if (idle.bytes < PAGE_BYTES || !job->evict.heat_known)
        return 0;
    search = search_pages(job, evict->tools, no_swap ? SEARCH_TO_DROP_FILES : SEARCH_TO_EVICT, idle,
                          (struct selection){});
    for (size_t i = 0; i < search.cold.count && !job->cancelled;)
        i += page_out(evict, &search.holders[search.cold.list[i].process], &search.cold.list[i],
                      search.cold.count - i);
    return search.shared_bytes;
}

/* The kernel's counts are rough, and asking it for what is not there would cost pages in use. */
static uint64_t worth_asking(uint64_t bytes)
{
    return bytes < STEP_BYTES ? 0 : bytes;
}

static void evict_cold(const struct evict *evict, const struct memcg_stat *stat)
{
    const struct job *job = evict->job;
    bool no_swap = job->evict.eviction.state == OFFLOAD_STATE_NO_SWAP;
    uint64_t cache = worth_asking(stat->bytes[MEMCG_FILE_UNMAPPED]), unnamed;
    uint64_t inactive = sub_sat(cache, stat->bytes[MEMCG_FILE_ACTIVE]);
    uint64_t idle = swap_room(job) ? job->evict.idle_bytes : 0;

    /* Nothing says which of the two is colder, so each gives in proportion. */
    reclaim(evict, min_u64(mul_div(still_wanted(job), inactive, inactive + idle), inactive), true);
    unnamed = worth_asking(evict_mapped(evict, no_swap));
    if (!no_swap)
        unnamed =
            min_u64(unnamed + worth_asking(stat->bytes[MEMCG_TMPFS_UNMAPPED]), swap_room(job));
    reclaim(evict, unnamed, no_swap);
    reclaim(evict, sub_sat(cache, job->evicted.dropped_bytes), true);
}

void job_evict(struct job *job, const struct tools *tools)
{
    AUTO_CLOSE int fd = cgroup_open(tools->cgroup_root_fd, job->path, job->id);
    const struct evict evict = {.job = job, .tools = tools, .dir_fd = fd};
    struct memcg_stat stat;

    job->evicted = (struct evict_result){};
    if (fd < 0 || memcg_read_stat(fd, &stat) < 0)
        job->lingering_bytes = 0;
    else if (finish_writes(&evict, &stat))
        evict_cold(&evict, &stat);
    else
        job->evicted.waiting = true;
    if (job->evicted.swapped_bytes)
        job->written_us = host_now_us();
}
