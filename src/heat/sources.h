/*
 * Which kind of memory gives how much, when a tenant is to give some up. Only the pages that scans
 * see have a heat. Workers apply these rules as they go, since each step depends on what the last
 * one found.
 */
#pragma once

#include "jobs.h"
#include "units.h"
#include "usage.h"

/* `bytes`, or 0 where that is too little to ask the kernel's reclaim for. */
uint64_t sources_worth_asking(uint64_t bytes);

/*
 * memory.stat leaves it open whether mapped pages are cache or shared memory, and so which kind is
 * unmapped. This moves its figures to agree with the mapped cache that a scan has found.
 */
void sources_mend_stat(struct memcg_stat *stat, uint64_t mapped_cache_bytes);

/* One frame in how many to look at, on a node with `node_bytes`, for files; 0 for none. */
uint64_t sources_explore_step(uint64_t unseen_bytes, uint64_t node_bytes);

/* Whether scans go on with a file, in which one has found this much of the tenant's cache. */
bool sources_keeps_file(uint64_t bytes, uint64_t used_bytes, bool ageing);

/* What came of a search for mapped pages, and of moving them. */
struct haul {
    uint64_t found_bytes, moved_bytes, refused_bytes;
    bool exhaustive; /* the search saw all of the tenant, and passed no page over for its size */
};

/*
 * Ends a search, and returns whether it is complete. A tenant that is too large for one search has
 * been seen whole once they have passed its end twice and found nothing. The caller counts that.
 */
bool sources_end_search(unsigned *barren_laps, bool saw_enough, bool found);

/* Whether most of what was asked for could not be found, or was refused. */
bool sources_ran_out(struct haul haul, uint64_t asked);

/* The unmapped anonymous bytes for the kernel to demote, after a search met `met_bytes`. */
uint64_t sources_unmapped_anon(const struct move_request *request, uint64_t wanted,
                               uint64_t met_bytes);

/* An eviction has the kernel's reclaim take these in turn, and names pages after the first. */
struct eviction_sources {
    uint64_t first_cache_bytes;
    uint64_t unnamed_bytes; /* tmpfs files, to which a search adds the shared pages that it met */
    uint64_t all_cache_bytes;
};

/* `spares_swap` is whether the kernel can be asked for cache alone. */
struct eviction_sources sources_for_eviction(const struct evict_request *request,
                                             const struct memcg_stat *stat, uint64_t wanted,
                                             uint64_t swap_room, bool spares_swap);

/* Less than this, of pages that were written to swap, is not worth a reclaim: half a batch. */
#define LEAST_WRITTEN_BYTES (64 * KIB)

/* The pages that earlier evictions wrote to a disk, and that are still in memory. */
struct written {
    uint64_t lingering_bytes;
    bool wait;           /* with new writes: the device is busy, or these pages will do */
    uint64_t free_bytes; /* to reclaim now */
};

/* `named_bytes` of those will be freed without reclaim. */
struct written sources_written(const struct evict_request *request, const struct memcg_stat *stat,
                               uint64_t named_bytes);
