/*
 * The evict job: takes memory that is not in use out of a tenant, the coldest first.
 *
 * Private pages and files that the scan knows to be idle are named by MADV_PAGEOUT; docs/offload.md
 * says why. memory.reclaim takes what that cannot reach: other cache and tmpfs files, shared pages,
 * the kernel's own caches, and pages that were written to a disk and are beyond act/written.h.
 */
#include <sys/mman.h>

#include "act/files.h"
#include "act/members.h"
#include "act/ranges.h"
#include "act/search.h"
#include "act/stretch.h"
#include "act/written.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/memcg.h"
#include "nodes.h"
#include "units.h"

#define STEP_BYTES MIB /* by judgement, between two looks at whether the job is cancelled */
#define LEAST_BYTES LEAST_WRITTEN_BYTES
/* Where the kernel's demotion is not tierd's to turn off, a page takes two rounds to leave. */
#define RECLAIM_EFFORT 3
#define SLAB_TRIES 8 /* a judgement */

struct evict {
    struct job *job;
    int dir_fd;
    int scope_fd; /* of the one cgroup inside the tenant that is to give, or -1 */
};

struct reading {
    uint64_t current, swap, charged, reclaimed;
};

static struct reading take_reading(const struct evict *evict)
{
    struct reading reading = {
        .charged =
            probes_slot(evict->job->probes, evict->job->order.slot)->charges.pages * PAGE_BYTES,
        .reclaimed = evict->job->port.scratch->reclaimed_pages * PAGE_BYTES,
    };

    file_read_u64(evict->dir_fd, "memory.current", &reading.current);
    file_read_u64(evict->dir_fd, "memory.swap.current", &reading.swap);
    return reading;
}

struct step {
    uint64_t asked;
    uint64_t named; /* of that, what has left unless it refused; memory.reclaim has its own count */
};

/*
 * What left memory during a step. The tenant's allocations hide some of it. Its frees are not our
 * doing, and a server's sockets charge and free without end, so the figures are believed only so
 * far.
 */
static uint64_t left_since(struct reading before, struct reading after, struct step step)
{
    uint64_t net = sub_sat(before.current, after.current);
    uint64_t gross = sub_sat(before.current + (after.charged - before.charged), after.current);
    uint64_t likely = step.named + (after.reclaimed - before.reclaimed);
    /* A large folio goes whole, however little was asked for. */
    uint64_t most = max_u64(max_u64(step.asked, likely), sub_sat(after.swap, before.swap));

    return max_u64(min_u64(net, 2 * most), min_u64(gross, likely));
}

static void book(const struct evict *evict, struct reading before, struct step step)
{
    struct evict_result *result = &evict->job->result.evict;
    struct reading after = take_reading(evict);
    uint64_t swapped = sub_sat(after.swap, before.swap), left = left_since(before, after, step);

    result->left_bytes += left;
    result->swapped_bytes += swapped;
    result->dropped_bytes += sub_sat(left, swapped);
    result->sent_bytes += max_u64(left, swapped);
    result->lingering_bytes += sub_sat(swapped, left);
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

/* With demotion on, the kernel would move pages in use, and those that must stay, for progress. */
static void ask_kernel(const struct evict *evict, uint64_t bytes, enum reclaim_kind kind)
{
    struct job *job = evict->job;

    job->inside = 0;
    job->result.evict.has_reclaimed |= kind != RECLAIM_FILE;
    if (!demotion_hold(job->demotion, false))
        return;
    if (kind != RECLAIM_FILE)
        members_open_generation(job);
    if (evict->scope_fd >= 0)
        memcg_reclaim(evict->scope_fd, bytes, kind);
    else
        members_reclaim(job, bytes, kind);
    demotion_release(job->demotion, false);
}

/* Steps start small, because before 6.12 the kernel may swap when it is asked for cache alone. */
static void reclaim(const struct evict *evict, uint64_t bytes, enum reclaim_kind kind)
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
        ask_kernel(evict, step, kind);
        book(evict, before, (struct step){.asked = step});
        job->result.evict.spilled =
            kind == RECLAIM_FILE && job->result.evict.swapped_bytes > swapped &&
            job->result.evict.swapped_bytes > job->order.evict.eviction.swap_bytes;
    }
}

/* From a slow node by name where that can be done, which spares the hot local pages. */
static struct step reclaim_swap_cache(const struct evict *evict, const uint64_t cached[MAX_NODES],
                                      uint64_t bytes)
{
    FOR_EACH_NODE (node, evict->job->layout.topology.slow)
        if (cached[node] >= bytes / 2 &&
            members_reclaim_node(evict->job, node, min_u64(bytes, cached[node]), true))
            return (struct step){bytes, min_u64(bytes, cached[node])};
    ask_kernel(evict, bytes, RECLAIM_ANONYMOUS);
    return (struct step){.asked = bytes};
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
        uint64_t swapped, left, freed, had = cached;
        struct step step;

        probe = min_u64(2 * probe, STEP_BYTES);
        step = reclaim_swap_cache(evict, by_node,
                                  min_u64(min_u64(bytes, job->order.evict.free_step_bytes),
                                          max_u64(probe, swap_room(job))));
        after = take_reading(evict);
        cached = memcg_read_swap_cache(evict->dir_fd, by_node);

        swapped = sub_sat(after.swap, before.swap);
        left = left_since(before, after, step);
        freed = sub_sat(had + swapped, cached);
        result->left_bytes += left;
        result->swapped_bytes += swapped;
        result->dropped_bytes += sub_sat(left, freed + LEAST_BYTES);
        result->sent_bytes += swapped + sub_sat(left, freed + LEAST_BYTES);
        job->result.evict.lingering_bytes =
            sub_sat(job->result.evict.lingering_bytes + swapped, freed);
        bytes = sub_sat(bytes, freed);
        effort = sub_sat(effort, step.asked);
    }
    result->stuck = bytes >= LEAST_BYTES && (has_overdone(job) || result->left_bytes < LEAST_BYTES);
}

static void page_out_file(struct job *job, struct file_views *views, uint64_t inode,
                          const struct pick *picks, size_t count)
{
    struct view view = files_view(job, views, inode);

    for (size_t first = 0, end; view.base && first < count; first = end) {
        uint64_t bytes = picks[first].bytes;

        for (end = first + 1; end < count && picks[end].address == picks[first].address + bytes;)
            bytes += picks[end++].bytes;
        view_page_out(view, picks[first].address, bytes);
    }
}

/* Pages out one holder's picks, up to a step of them. Returns how many picks that was. */
static size_t page_out(const struct evict *evict, struct file_views *views,
                       const struct holder *holder, const struct pick *picks, size_t count)
{
    AUTO_CLOSE int pid_fd = holder->pid ? pages_open_process(holder->pid) : -1;
    struct ranges ranges = {.advice = MADV_PAGEOUT, .pid_fd = pid_fd};
    struct job *job = evict->job;
    bool unchanged = holder->pid && search_holder_unchanged(job, holder);
    uint64_t asked = 0, lingering, sent = job->result.evict.sent_bytes;
    struct reading before = take_reading(evict);
    size_t i = 0;

    for (; i < count && picks[i].process == picks[0].process && asked < STEP_BYTES; i++) {
        asked += picks[i].bytes;
        if (unchanged)
            ranges_add(&ranges, picks[i].address, picks[i].bytes);
    }
    if (!holder->pid)
        page_out_file(job, views, holder->mm_id, picks, i);
    ranges_flush(&ranges);
    lingering = unchanged ? written_note(job, holder, picks, i) : 0;
    book(evict, before, (struct step){asked, asked - lingering});
    /* Pages that will not go, such as dirty ones, must not be all that each search finds. */
    if (job->result.evict.sent_bytes - sent < asked / 2)
        search_resume_at(job, SEARCH_TO_EVICT, holder, picks[i - 1].address + picks[i - 1].bytes);
    return i;
}

/* Returns what is as idle, but shared. */
static struct unnamed evict_named(const struct evict *evict)
{
    struct job *job = evict->job;
    const struct evict_request *request = &job->order.evict;
    bool no_swap = !request->eviction.swap_bytes;
    struct selection idle = {
        .bytes = no_swap ? still_wanted(job) : min_u64(still_wanted(job), swap_room(job)),
        .slack = job->order.evict.slack,
        .ranking = RANKING_BY_RATE,
        .good = (uint8_t)heat_class(PAGE_HUGE, heat_band(HEAT_UNUSED)),
    };
    AUTO(search_release) struct search search = {};
    AUTO(files_release_views) struct file_views views = {};

    if (idle.bytes < PAGE_BYTES || job->order.evict.level == HEAT_NONE)
        return (struct unnamed){};
    idle.classes = classes_between(0, heat_band((unsigned)job->order.evict.level));
    if (request->is_unsure && !no_swap)
        stretch_aim(job, idle.bytes);
    job->port.scratch->asks_limits = true;
    job->port.scratch->scope_id = request->is_inside ? request->limit_id : 0;
    search = search_pages(job, no_swap ? SEARCH_TO_DROP_FILES : SEARCH_TO_EVICT, idle);
    job->port.scratch->asks_limits = false;
    job->result.evict.swap_barred = search.swap_barred;
    for (size_t i = 0; i < search.count && !job->cancelled;)
        i += page_out(evict, &views, &search.holders[search.picks[i].process], &search.picks[i],
                      search.count - i);
    return search.unnamed;
}

/*
 * The kernel shrinks its caches only on its way to pages, and does not count them as progress. So
 * each request is for the least, and the first that costs more in pages than it gives is the last.
 */
static void reclaim_slab(const struct evict *evict, int dir_fd)
{
    struct job *job = evict->job;
    uint64_t wanted = min_u64(still_wanted(job), job->order.evict.slab_bytes);
    struct memcg_stat before, after;

    if (wanted < PAGE_BYTES || memcg_read_stat(dir_fd, &after) < 0)
        return;
    job->result.evict.slab_asked_bytes = wanted;
    for (unsigned tries = 0; tries < SLAB_TRIES && still_wanted(job) && !has_overdone(job);
         tries++) {
        struct reading reading = take_reading(evict);
        uint64_t swapped = job->result.evict.swapped_bytes;

        before = after;
        ask_kernel(evict, PAGE_BYTES, RECLAIM_FILE);
        book(evict, reading, (struct step){.asked = wanted});
        if (memcg_read_stat(dir_fd, &after) < 0 ||
            sub_sat(before.bytes[MEMCG_SLAB], after.bytes[MEMCG_SLAB]) <=
                sub_sat(before.bytes[MEMCG_FILE_MAPPED], after.bytes[MEMCG_FILE_MAPPED]) +
                    job->result.evict.swapped_bytes - swapped)
            return;
    }
}

/* For memory that only the kernel's choice among mapped pages can reach. */
static void hand_over(const struct evict *evict, uint64_t bytes, enum reclaim_kind kind)
{
    struct job *job = evict->job;

    job->result.evict.needs_reclaim |= min_u64(bytes, still_wanted(job)) >= PAGE_BYTES;
    if (job->order.evict.may_reclaim)
        reclaim(evict, bytes, kind);
}

/*
 * memory.reclaim takes from every node, also from a local one that has only hot pages. So it is
 * asked for what the slow nodes cannot give by name, and not before they have.
 */
static void reclaim_anonymous(const struct evict *evict, const struct unnamed *idle)
{
    struct job *job = evict->job;
    const struct topology *topology = &job->layout.topology;
    /* That way heeds no settings inside the tenant. */
    uint32_t by_name = job->order.evict.is_plain && !idle->met_kept ? topology->slow : 0;
    uint64_t rest = 0;

    FOR_EACH_NODE (node, topology->fast | topology->slow) {
        uint64_t bytes =
            min_u64(min_u64(idle->anon_bytes[node], still_wanted(job)), swap_room(job));
        uint64_t sent = job->result.evict.sent_bytes;

        if ((by_name & node_bit(node)) && bytes >= LEAST_BYTES) {
            struct reading before = take_reading(evict);

            job->result.evict.has_reclaimed = true;
            if (members_reclaim_node(job, node, bytes, true))
                book(evict, before, (struct step){bytes, bytes});
        }
        rest += sub_sat(idle->anon_bytes[node], job->result.evict.sent_bytes - sent);
    }
    hand_over(evict, min_u64(sources_worth_asking(rest), swap_room(job)), RECLAIM_ANONYMOUS);
}

static void evict_cold(const struct evict *evict, int dir_fd)
{
    const struct job *job = evict->job;
    bool no_swap = job->order.evict.eviction.state == OFFLOAD_STATE_NO_SWAP;
    struct eviction_sources sources;
    struct memcg_stat stat;
    struct unnamed unnamed;
    uint64_t bytes;

    if (memcg_read_stat(dir_fd, &stat) < 0)
        return;
    sources_mend_stat(&stat, job->order.evict.mapped_cache_bytes);
    sources = sources_for_eviction(&job->order.evict, &stat, still_wanted(job), swap_room(job),
                                   memcg_can_spare_swap(dir_fd));
    reclaim(evict, sources.first_cache_bytes, RECLAIM_FILE);
    unnamed = evict_named(evict);
    reclaim_anonymous(evict, &unnamed);
    bytes = sources_worth_asking(unnamed.cache_bytes) + sources.unnamed_bytes;
    hand_over(evict, no_swap ? bytes : min_u64(bytes, swap_room(job)),
              no_swap ? RECLAIM_FILE : RECLAIM_ANY);
    reclaim(evict, sub_sat(sources.all_cache_bytes, job->result.evict.dropped_bytes), RECLAIM_FILE);
    reclaim_slab(evict, dir_fd);
}

/* Returns what is still lingering. */
static uint64_t free_named(const struct evict *evict)
{
    struct job *job = evict->job;
    struct written_outcome outcome;
    struct reading before;

    if (!job->order.evict.may_remap)
        written_forget(job->space);
    if (!job->space->written_count)
        return job->order.evict.lingering_bytes;
    before = take_reading(evict);
    outcome = written_free(job);
    job->result.evict.left_bytes += left_since(
        before, take_reading(evict), (struct step){outcome.freed_bytes, outcome.freed_bytes});
    return sub_sat(job->order.evict.lingering_bytes, outcome.freed_bytes + outcome.gone_bytes);
}

void job_evict(struct job *job)
{
    struct evict_request *request = &job->order.evict;
    AUTO_CLOSE int fd = cgroup_open(job->cgroup_root_fd, job->space->path, job->space->id);
    AUTO_CLOSE int scope_fd = request->is_inside ? members_open(job, request->limit_id) : -1;
    const struct evict evict = {.job = job, .dir_fd = fd, .scope_fd = scope_fd};
    struct memcg_stat stat = {};
    struct written written;

    if (fd < 0 || (request->is_inside && scope_fd < 0))
        return;
    request->lingering_bytes = free_named(&evict);
    if (memcg_read_stat(fd, &stat) < 0)
        return;
    written = sources_written(request, &stat, job->space->written_count * PAGE_BYTES);
    job->result.evict.lingering_bytes = written.lingering_bytes;
    job->result.evict.waiting = written.wait;
    if (written.free_bytes)
        free_written(&evict, written.free_bytes);
    if (!written.wait)
        evict_cold(&evict, request->is_inside ? scope_fd : fd);
    job->result.evict.has_named_writes = job->space->written_count;
}
