/*
 * The evict job: takes memory that is not in use out of a tenant, the coldest first.
 *
 * Private pages that the scan knows to be idle are named by MADV_PAGEOUT; docs/offload.md says why.
 * memory.reclaim takes what that cannot reach: file cache, tmpfs files, shared pages, and pages
 * whose write to swap has since finished.
 */
#include <sys/mman.h>

#include "act/members.h"
#include "act/ranges.h"
#include "act/search.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/memcg.h"
#include "nodes.h"
#include "units.h"

#define STEP_BYTES MIB /* by judgement, between two looks at whether the job is cancelled */
#define LEAST_BYTES LEAST_WRITTEN_BYTES
/* With two tiers a page takes two rounds of reclaim to leave, and each counts as progress. */
#define RECLAIM_EFFORT 3

struct evict {
    struct job *job;
    int dir_fd;
};

struct reading {
    uint64_t current, swap, charged;
};

static struct reading take_reading(const struct evict *evict)
{
    struct reading reading = {
        .charged =
            probes_slot(evict->job->probes, evict->job->order.slot)->charged_pages * PAGE_BYTES,
    };

    file_read_u64(evict->dir_fd, "memory.current", &reading.current);
    file_read_u64(evict->dir_fd, "memory.swap.current", &reading.swap);
    return reading;
}

/*
 * What left memory during a step that should have taken `expected`. The tenant's allocations hide
 * some of it. Its frees are not our doing, and the kernel charges more than is allocated, so the
 * figures are believed only so far.
 */
static uint64_t left_since(struct reading before, struct reading after, uint64_t expected)
{
    uint64_t net = sub_sat(before.current, after.current);
    uint64_t gross = sub_sat(before.current + (after.charged - before.charged), after.current);

    return max_u64(min_u64(net, 2 * expected), min_u64(gross, expected));
}

/* Books a step that asked for `asked`, by the kernel's figures. */
static void book(const struct evict *evict, struct reading before, uint64_t asked)
{
    struct evict_result *result = &evict->job->result.evict;
    struct reading after = take_reading(evict);
    uint64_t swapped = sub_sat(after.swap, before.swap);
    uint64_t left = left_since(before, after, max_u64(asked, swapped));

    result->left_bytes += left;
    result->swapped_bytes += swapped;
    result->dropped_bytes += sub_sat(left, swapped);
    result->sent_bytes += max_u64(left, swapped);
    evict->job->result.evict.lingering_bytes += sub_sat(swapped, left);
}

static uint64_t still_wanted(const struct job *job)
{
    return job->cancelled ? 0
                          : sub_sat(job->order.evict.eviction.bytes, job->result.evict.sent_bytes);
}

static uint64_t swap_room(const struct job *job)
{
    return sub_sat(job->order.evict.eviction.swap_bytes, job->result.evict.swapped_bytes);
}

static bool has_overdone(const struct job *job)
{
    return job->result.evict.sent_bytes > job->order.evict.eviction.bytes ||
           job->result.evict.swapped_bytes > job->order.evict.eviction.swap_bytes;
}

/* Steps start small, because before 6.12 the kernel may swap when it is asked for cache alone. */
static void reclaim(const struct evict *evict, uint64_t bytes, bool file_only)
{
    struct job *job = evict->job;
    uint64_t wanted = min_u64(bytes, still_wanted(job)),
             goal = job->result.evict.sent_bytes + wanted;
    uint64_t step = LEAST_BYTES;

    for (uint64_t asked = 0; asked < wanted * RECLAIM_EFFORT; asked += step) {
        uint64_t swapped = job->result.evict.swapped_bytes;
        struct reading before;

        step =
            min_u64(min_u64(2 * step, 4 * STEP_BYTES), sub_sat(goal, job->result.evict.sent_bytes));
        if (step < PAGE_BYTES || job->cancelled || has_overdone(job))
            return;
        before = take_reading(evict);
        members_reclaim(job, step, file_only ? RECLAIM_FILE : RECLAIM_ANY);
        book(evict, before, step);
        job->result.evict.spilled =
            file_only && job->result.evict.swapped_bytes > swapped &&
            job->result.evict.swapped_bytes > job->order.evict.eviction.swap_bytes;
    }
}

/* From a slow node by name where that can be done, since memory.reclaim starts by demoting. */
static void reclaim_swap_cache(const struct evict *evict, const uint64_t cached[MAX_NODES],
                               uint64_t bytes)
{
    FOR_EACH_NODE (node, evict->job->layout.topology.slow)
        if (cached[node] >= bytes / 2 &&
            members_reclaim_node(evict->job, node, min_u64(bytes, cached[node]), true))
            return;
    members_reclaim(evict->job, bytes, RECLAIM_ANONYMOUS);
}

/*
 * A page that went to a disk stays in memory until reclaim next passes by. It is mostly at the cold
 * end. Whatever else the kernel takes on the way counts towards the request, and is limited by it.
 */
static void free_written(const struct evict *evict, uint64_t bytes)
{
    struct job *job = evict->job;
    struct evict_result *result = &job->result.evict;
    uint64_t by_node[MAX_NODES], cached = memcg_read_swap_cache(evict->dir_fd, by_node);
    uint64_t effort = job->order.evict.hurry ? bytes * RECLAIM_EFFORT : bytes, probe = LEAST_BYTES;

    while (bytes >= LEAST_BYTES && effort && !job->cancelled && !has_overdone(job)) {
        struct reading before = take_reading(evict), after;
        uint64_t step, swapped, left, freed, had = cached;

        probe = min_u64(2 * probe, STEP_BYTES);
        step = min_u64(min_u64(bytes, job->order.evict.free_step_bytes),
                       max_u64(probe, swap_room(job)));
        reclaim_swap_cache(evict, by_node, step);
        after = take_reading(evict);
        cached = memcg_read_swap_cache(evict->dir_fd, by_node);

        swapped = sub_sat(after.swap, before.swap);
        left = left_since(before, after, step + swapped);
        freed = sub_sat(had + swapped, cached);
        result->left_bytes += left;
        result->swapped_bytes += swapped;
        result->dropped_bytes += sub_sat(left, freed + LEAST_BYTES);
        result->sent_bytes += swapped + sub_sat(left, freed + LEAST_BYTES);
        job->result.evict.lingering_bytes =
            sub_sat(job->result.evict.lingering_bytes + swapped, freed);
        bytes = sub_sat(bytes, freed);
        effort = sub_sat(effort, step);
    }
    result->stuck = bytes >= LEAST_BYTES && (has_overdone(job) || result->left_bytes < LEAST_BYTES);
}

/* Pages out one process's picks, up to a step of them. Returns how many picks that was. */
static size_t page_out(const struct evict *evict, const struct holder *holder,
                       const struct pick *picks, size_t count)
{
    AUTO_CLOSE int pid_fd = pages_open_process(holder->pid);
    struct ranges ranges = {.advice = MADV_PAGEOUT, .pid_fd = pid_fd};
    struct job *job = evict->job;
    bool unchanged = search_holder_unchanged(job, holder);
    uint64_t asked = 0, sent = job->result.evict.sent_bytes;
    struct reading before = take_reading(evict);
    size_t i = 0;

    for (; i < count && picks[i].process == picks[0].process && asked < STEP_BYTES; i++) {
        asked += picks[i].bytes;
        if (unchanged)
            ranges_add(&ranges, picks[i].address, picks[i].bytes);
    }
    ranges_flush(&ranges);
    book(evict, before, asked);
    /* Pages that will not go, such as dirty ones, must not be all that each search finds. */
    if (job->result.evict.sent_bytes - sent < asked / 2)
        search_resume_at(job, SEARCH_TO_EVICT, holder, picks[i - 1].address + picks[i - 1].bytes);
    return i;
}

/* Returns the bytes that are as idle, but shared. */
static uint64_t evict_mapped(const struct evict *evict, bool no_swap)
{
    struct job *job = evict->job;
    struct selection idle = {
        .bytes = no_swap ? still_wanted(job) : min_u64(still_wanted(job), swap_room(job)),
        .slack = job->order.evict.slack,
        .ranking = RANKING_BY_RATE,
        .good = (uint8_t)heat_class(PAGE_HUGE, heat_band(HEAT_UNUSED)),
    };
    AUTO(search_release) struct search search = {};

    if (idle.bytes < PAGE_BYTES || job->order.evict.level == HEAT_NONE)
        return 0;
    idle.classes = classes_between(0, heat_band((unsigned)job->order.evict.level));
    search = search_pages(job, no_swap ? SEARCH_TO_DROP_FILES : SEARCH_TO_EVICT, idle);
    for (size_t i = 0; i < search.count && !job->cancelled;)
        i += page_out(evict, &search.holders[search.picks[i].process], &search.picks[i],
                      search.count - i);
    return search.shared_bytes;
}

static void evict_cold(const struct evict *evict, const struct memcg_stat *stat)
{
    const struct job *job = evict->job;
    bool no_swap = job->order.evict.eviction.state == OFFLOAD_STATE_NO_SWAP;
    struct eviction_sources sources =
        sources_for_eviction(&job->order.evict, stat, still_wanted(job), swap_room(job),
                             memcg_can_spare_swap(evict->dir_fd));
    uint64_t unnamed;

    reclaim(evict, sources.first_cache_bytes, true);
    unnamed = sources_worth_asking(evict_mapped(evict, no_swap)) + sources.unnamed_bytes;
    reclaim(evict, no_swap ? unnamed : min_u64(unnamed, swap_room(job)), no_swap);
    reclaim(evict, sub_sat(sources.all_cache_bytes, job->result.evict.dropped_bytes), true);
}

void job_evict(struct job *job)
{
    AUTO_CLOSE int fd = cgroup_open(job->cgroup_root_fd, job->space->path, job->space->id);
    const struct evict evict = {.job = job, .dir_fd = fd};
    struct memcg_stat stat;
    struct written written;

    if (fd < 0 || memcg_read_stat(fd, &stat) < 0)
        return;
    written = sources_written(&job->order.evict, &stat);
    job->result.evict.lingering_bytes = written.lingering_bytes;
    job->result.evict.waiting = written.wait;
    if (written.free_bytes)
        free_written(&evict, written.free_bytes);
    if (!written.wait)
        evict_cold(&evict, &stat);
}
