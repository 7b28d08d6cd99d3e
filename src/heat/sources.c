#include "heat/sources.h"

/* A judgement. The kernel's counts are rough, and asking for what is not there costs used pages. */
#define WORTH_ASKING_BYTES MIB
/* Judgements: a look finds each file of 256 KiB or a thousandth of what is sought, in some 10 ms.
 */
#define EXPLORE_GRAIN_BYTES (256 * KIB)
#define EXPLORE_MOST_HITS 1024
#define EXPLORE_MOST_FRAMES 131072
#define EXPLORE_LEAST_HITS 4
#define DEMOTION_ROOM_PART 4        /* of the slow tier's free memory, for each job that may run */
#define LEAST_SLICE_BYTES (4 * MIB) /* the smallest that a whole evict job is */

uint64_t sources_worth_asking(uint64_t bytes)
{
    return bytes < WORTH_ASKING_BYTES ? 0 : bytes;
}

/* Cache that nobody has been seen to read counts as idle, and both kinds give alike. */
static uint64_t cache_part(uint64_t wanted, uint64_t cache_bytes, uint64_t idle_bytes)
{
    return min_u64(mul_div(wanted, cache_bytes, cache_bytes + idle_bytes), cache_bytes);
}

void sources_mend_stat(struct memcg_stat *stat, uint64_t mapped_cache_bytes)
{
    uint64_t *bytes = stat->bytes;
    uint64_t shift = min_u64(sub_sat(mapped_cache_bytes, bytes[MEMCG_FILE_MAPPED]),
                             min_u64(bytes[MEMCG_FILE_UNMAPPED], bytes[MEMCG_TMPFS_MAPPED]));

    bytes[MEMCG_FILE_MAPPED] += shift;
    bytes[MEMCG_FILE_UNMAPPED] -= shift;
    bytes[MEMCG_TMPFS_MAPPED] -= shift;
    bytes[MEMCG_TMPFS_UNMAPPED] += shift;
}

uint64_t sources_explore_step(uint64_t unseen_bytes, uint64_t node_bytes)
{
    uint64_t step = max_u64(max_u64(EXPLORE_GRAIN_BYTES, unseen_bytes / EXPLORE_MOST_HITS),
                            node_bytes / EXPLORE_MOST_FRAMES);

    /* Odd, so that it does not fall in step with the kernel's blocks of frames. */
    return unseen_bytes < EXPLORE_LEAST_HITS * step ? 0 : step / PAGE_BYTES | 1;
}

/* A small idle one is left to the kernel's reclaim, until it is read again. */
bool sources_keeps_file(uint64_t bytes, uint64_t used_bytes, bool ageing)
{
    return bytes && (!ageing || used_bytes || sources_worth_asking(bytes));
}

bool sources_end_search(unsigned *barren_laps, bool saw_enough, bool found)
{
    bool complete = saw_enough || *barren_laps >= 2;

    if (complete || found)
        *barren_laps = 0;
    return complete;
}

bool sources_ran_out(struct haul haul, uint64_t asked)
{
    return haul.refused_bytes > haul.moved_bytes ||
           (haul.exhaustive && haul.found_bytes < asked / 2);
}

uint64_t sources_unmapped_anon(const struct move_request *request, uint64_t wanted,
                               uint64_t met_bytes)
{
    /* What the slow tier does not take at once would go to swap. */
    if (request->has_swap)
        wanted = min_u64(wanted, request->slow_free_bytes / DEMOTION_ROOM_PART);
    return min_u64(wanted, sources_worth_asking(sub_sat(request->anon_bytes, met_bytes)));
}

struct eviction_sources sources_for_eviction(const struct evict_request *request,
                                             const struct memcg_stat *stat, uint64_t wanted,
                                             uint64_t swap_room, bool spares_swap)
{
    bool no_swap = request->eviction.state == OFFLOAD_STATE_NO_SWAP;
    /* Pages that a scan has seen go by name. In a hurry, only the hot ones wait for that. */
    uint64_t spared = (request->hurry ? request->cache.hot_bytes : request->cache.bytes)[false];
    uint64_t cache = sources_worth_asking(sub_sat(stat->bytes[MEMCG_FILE_UNMAPPED], spared));
    uint64_t inactive =
        min_u64(cache, sub_sat(stat->bytes[MEMCG_FILE_UNMAPPED], stat->bytes[MEMCG_FILE_ACTIVE]));
    /* Asked for tmpfs files, the kernel takes any anonymous page, so those always do. */
    uint64_t tmpfs = sources_worth_asking(
        sub_sat(stat->bytes[MEMCG_TMPFS_UNMAPPED], request->cache.bytes[true]));
    uint64_t unwritten = stat->bytes[MEMCG_DIRTY] + stat->bytes[MEMCG_WRITEBACK];

    /* Such a kernel turns to swap when the inactive cache that it can drop runs low. */
    if (!no_swap && swap_room < wanted && !spares_swap)
        cache = inactive = sources_worth_asking(sub_sat(inactive, unwritten) / 2);
    return (struct eviction_sources){
        /* The kernel takes the oldest cache, which may be what is being read. */
        .first_cache_bytes =
            sources_worth_asking(request->cache.used_bytes[false])
                ? 0
                : cache_part(wanted, inactive, swap_room ? request->idle_bytes : 0),
        .unnamed_bytes = request->is_blind ? wanted
                         : no_swap         ? 0
                                           : tmpfs,
        .all_cache_bytes = cache,
    };
}

struct written sources_written(const struct evict_request *request, const struct memcg_stat *stat,
                               uint64_t named_bytes)
{
    /*
     * Our count drifts, as the kernel's figures lag. When all else has gone, its own count holds.
     */
    uint64_t overlooked = request->hurry || sources_worth_asking(request->idle_bytes)
                              ? 0
                              : sources_worth_asking(stat->bytes[MEMCG_SWAP_UNMAPPED]);
    uint64_t lingering =
        min_u64(max_u64(request->lingering_bytes, overlooked), stat->bytes[MEMCG_SWAP_CACHED]);
    uint64_t writing = request->may_wait ? stat->bytes[MEMCG_WRITEBACK] : 0;
    uint64_t slice = max_u64(request->eviction.bytes, LEAST_SLICE_BYTES);
    uint64_t ready = sub_sat(lingering, max_u64(writing, named_bytes));
    uint64_t left_behind = sources_worth_asking(
        min_u64(request->excess_bytes, sub_sat(stat->bytes[MEMCG_SWAP_UNMAPPED],
                                               lingering + stat->bytes[MEMCG_WRITEBACK])));

    /* At a limit the kernel writes far more than it frees. Those pages need no more writes. */
    if (left_behind && request->may_free)
        return (struct written){lingering + left_behind, .wait = true, .free_bytes = left_behind};
    if (lingering < LEAST_WRITTEN_BYTES)
        return (struct written){};
    if (writing > min_u64(lingering, slice) / 2)
        return (struct written){lingering, .wait = true};
    if (named_bytes && ready < LEAST_WRITTEN_BYTES)
        return (struct written){lingering, .free_bytes = 0};
    if (!request->hurry)
        ready = max_u64(ready / 2, LEAST_WRITTEN_BYTES);
    return (struct written){lingering, .free_bytes = request->may_free ? ready : 0};
}
