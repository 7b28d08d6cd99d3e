#include "heat/sources.h"

/* A judgement. The kernel's counts are rough, and asking for what is not there costs used pages. */
#define WORTH_ASKING_BYTES MIB
#define LEAST_SLICE_BYTES (4 * MIB) /* the smallest that a whole evict job is */

uint64_t sources_worth_asking(uint64_t bytes)
{
    return bytes < WORTH_ASKING_BYTES ? 0 : bytes;
}

uint64_t sources_cache_part(uint64_t wanted, uint64_t cache_bytes, uint64_t idle_bytes)
{
    return min_u64(mul_div(wanted, cache_bytes, cache_bytes + idle_bytes), cache_bytes);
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
                               uint64_t mapped_bytes, bool has_bound_pages)
{
    /* The kernel would take pages under the tenant's own mbind or cpuset too. */
    return has_bound_pages
               ? 0
               : min_u64(wanted, sources_worth_asking(sub_sat(request->anon_bytes, mapped_bytes)));
}

struct eviction_sources sources_for_eviction(const struct evict_request *request,
                                             const struct memcg_stat *stat, uint64_t wanted,
                                             uint64_t swap_room, bool spares_swap)
{
    bool no_swap = request->eviction.state == OFFLOAD_STATE_NO_SWAP;
    uint64_t cache = sources_worth_asking(stat->bytes[MEMCG_FILE_UNMAPPED]);
    uint64_t inactive = sub_sat(cache, stat->bytes[MEMCG_FILE_ACTIVE]);
    uint64_t tmpfs = sources_worth_asking(stat->bytes[MEMCG_TMPFS_UNMAPPED]);
    uint64_t unwritten = stat->bytes[MEMCG_DIRTY] + stat->bytes[MEMCG_WRITEBACK];

    /* Such a kernel turns to swap when the inactive cache that it can drop runs low. */
    if (!no_swap && swap_room < wanted && !spares_swap)
        cache = inactive = sources_worth_asking(sub_sat(inactive, unwritten) / 2);
    return (struct eviction_sources){
        .first_cache_bytes =
            sources_cache_part(wanted, inactive, swap_room ? request->idle_bytes : 0),
        .unnamed_bytes = request->is_blind ? wanted
                         : no_swap         ? 0
                                           : tmpfs,
        .all_cache_bytes = cache,
    };
}

struct written sources_written(const struct evict_request *request, const struct memcg_stat *stat)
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
    uint64_t ready = sub_sat(lingering, writing);

    if (lingering < LEAST_WRITTEN_BYTES)
        return (struct written){};
    if (writing > min_u64(lingering, slice) / 2)
        return (struct written){lingering, .wait = true};
    if (!request->hurry)
        ready = max_u64(ready / 2, LEAST_WRITTEN_BYTES);
    return (struct written){lingering, .free_bytes = request->may_free ? ready : 0};
}
