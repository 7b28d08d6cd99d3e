/*
 * The evict job: takes memory out of a tenant, the coldest first.
 *
 * memory.reclaim alone would do on a host with one tier. With two, it meets much of a request by
 * demoting local pages, hot ones included. So private pages that the scan knows to be idle are
 * named by MADV_PAGEOUT, and memory.reclaim takes what that cannot reach: file cache, shared
 * pages, and pages whose write to swap has since finished.
 */
#include <sys/mman.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/memcg.h"
#include "nodes.h"
#include "tierd/jobs/members.h"
#include "tierd/jobs/ranges.h"
#include "tierd/jobs/search.h"
#include "units.h"

#define STEP_BYTES MIB /* between two looks at whether pressure has cancelled the job */
#define LEAST_BYTES (64 * KIB)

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

/* Books a step that asked for `asked`, by the kernel's figures. Returns what it sent on its way. */
static uint64_t book(const struct evict *evict, struct reading before, uint64_t asked)
{
    struct evict_result *result = &evict->job->evicted;
    struct reading after = take_reading(evict);
    uint64_t swapped = sub_sat(after.swap, before.swap);
    /* The tenant may be freeing memory too, which is not our doing. */
    uint64_t left = min_u64(left_since(before, after), max_u64(asked, swapped));

    result->left_bytes += left;
    result->swapped_bytes += swapped;
    result->dropped_bytes += sub_sat(left, swapped);
    result->sent_bytes += max_u64(left, swapped);
    evict->job->lingering_bytes += sub_sat(swapped, left);
    return max_u64(left, swapped);
}

static uint64_t reclaim(const struct evict *evict, uint64_t bytes, bool file_only)
{
    uint64_t sent = 0;

    for (uint64_t step; bytes >= PAGE_BYTES && !evict->job->cancelled; bytes -= step) {
        struct reading before = take_reading(evict);

        step = min_u64(bytes, 4 * STEP_BYTES);
        members_reclaim(evict->job, evict->tools, step, file_only);
        sent += book(evict, before, step);
    }
    return sent;
}

/* A page that went to a disk stays in memory, at the cold end, until reclaim next passes by. */
static void free_lingering(const struct evict *evict, uint64_t bytes)
{
    struct job *job = evict->job;
    struct reading before = take_reading(evict), after;
    uint32_t slow = job->evict.slow_nodes;
    bool by_node = slow != 0;

    FOR_EACH_NODE (node, slow)
        by_node &= members_reclaim_node(job, evict->tools, node,
                                        bytes / (unsigned)__builtin_popcount(slow), true);
    if (!by_node || left_since(before, take_reading(evict)) < bytes / 4)
        members_reclaim(job, evict->tools, bytes, false);

    after = take_reading(evict);
    job->evicted.left_bytes += min_u64(left_since(before, after), bytes);
    /* Whatever else the kernel took counts towards the request. */
    job->evicted.swapped_bytes += sub_sat(after.swap, before.swap);
    job->evicted.sent_bytes += sub_sat(after.swap, before.swap);
    job->lingering_bytes = left_since(before, after) < LEAST_BYTES
                               ? bytes / 2
                               : sub_sat(bytes, left_since(before, after));
}

static uint64_t page_out(const struct evict *evict, const struct search *search)
{
    struct ranges ranges = {.advice = MADV_PAGEOUT};
    const struct pick *pick = search->cold.list;
    uint64_t sent = 0;

    for (size_t left = search->cold.count; left && !evict->job->cancelled;) {
        unsigned process = pick->process;
        const struct holder *holder = &search->holders[process];
        bool unchanged = search_holder_unchanged(holder, evict->tools);
        struct reading before = take_reading(evict);
        uint64_t asked = 0;

        for (; left && pick->process == process && asked < STEP_BYTES; pick++, left--) {
            asked += pick->bytes;
            if (unchanged)
                ranges_add(&ranges, holder->pid, pick->address, pick->bytes);
        }
        ranges_flush(&ranges);
        sent += book(evict, before, asked);
    }
    return sent;
}

static uint64_t evict_mapped(const struct evict *evict, uint64_t bytes)
{
    const struct eviction *eviction = &evict->job->evict.eviction;
    bool no_swap = eviction->state == OFFLOAD_STATE_NO_SWAP;
    struct selection idle = {
        .bytes = no_swap ? bytes : min_u64(bytes, eviction->swap_bytes),
        .slack = min_u64(HUGE_BYTES - 1, evict->job->evict.slack),
        .good = HEAT_UNUSED,
        .limit = HEAT_IDLE,
    };
    AUTO(search_release) struct search search = {};
    uint64_t sent;

    if (idle.bytes < PAGE_BYTES)
        return 0;
    search =
        search_pages(evict->job, evict->tools, no_swap ? SEARCH_TO_DROP_FILES : SEARCH_TO_EVICT,
                     idle, (struct selection){});
    sent = page_out(evict, &search);
    if (search.shared_bytes >= STEP_BYTES)
        sent += reclaim(evict, min_u64(sub_sat(idle.bytes, search.cold.bytes), search.shared_bytes),
                        no_swap);
    return sent;
}

void job_evict(struct job *job, const struct tools *tools)
{
    AUTO_CLOSE int fd = cgroup_open(tools->cgroup_root_fd, job->path, job->id);
    const struct evict evict = {.job = job, .tools = tools, .dir_fd = fd};
    const struct evict_request *request = &job->evict;
    uint64_t bytes = request->eviction.bytes, cache, idle, cache_part;
    struct memcg_stat stat;

    job->evicted = (struct evict_result){};
    if (fd < 0 || memcg_read_stat(fd, &stat) < 0) {
        job->lingering_bytes = 0;
        return;
    }
    job->lingering_bytes = min_u64(job->lingering_bytes, stat.bytes[MEMCG_SWAP_CACHED]);
    if (job->lingering_bytes < LEAST_BYTES) {
        job->lingering_bytes = 0;
    } else if (stat.bytes[MEMCG_WRITEBACK] > job->lingering_bytes / 2) {
        /* Reclaim would pass over those pages and take others. This also paces us to the disk. */
        job->evicted.waiting = true;
        return;
    } else {
        uint64_t writing = stat.bytes[MEMCG_WRITEBACK];

        free_lingering(&evict, job->lingering_bytes - writing);
        job->lingering_bytes += writing;
        bytes = sub_sat(bytes, job->evicted.sent_bytes);
    }

    cache = stat.bytes[MEMCG_FILE_UNMAPPED] < STEP_BYTES ? 0 : stat.bytes[MEMCG_FILE_UNMAPPED];
    idle = request->eviction.swap_bytes ? request->idle_bytes : 0;
    cache_part = min_u64(mul_div(bytes, cache, cache + idle), cache);
    bytes = sub_sat(bytes, reclaim(&evict, cache_part, true));
    bytes = sub_sat(bytes, evict_mapped(&evict, bytes));
    if (request->insist)
        reclaim(&evict,
                min_u64(bytes, sub_sat(request->eviction.swap_bytes, job->evicted.swapped_bytes)),
                false);
}
