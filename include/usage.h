/* The kernel's figures for one tenant. Sizes are in bytes. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "capacity.h"
#include "constraints.h"
#include "mover.h"

/* From memory.stat, and so with all descendants. */
enum memcg_figure {
    MEMCG_KERNEL,
    MEMCG_SLAB,          /* the part of that which is cache, such as of folders */
    MEMCG_FILE_UNMAPPED, /* file cache that no process maps */
    MEMCG_FILE_MAPPED,   /* and is not locked */
    MEMCG_FILE_ACTIVE,
    MEMCG_TMPFS_UNMAPPED, /* at least this much */
    MEMCG_TMPFS_MAPPED,
    MEMCG_DIRTY,
    MEMCG_WRITEBACK,
    MEMCG_SWAP_CACHED,   /* has a copy in swap, but is still in memory */
    MEMCG_SWAP_UNMAPPED, /* at least this much of that is mapped by no process */
    MEMCG_ZSWAP,         /* the compressed size... */
    MEMCG_ZSWAPPED,      /* ...of this much */
    MEMCG_FIGURES,
};

struct memcg_stat {
    uint64_t bytes[MEMCG_FIGURES];
};

/* What PSI, the kernel's pressure stall information, is kept for. */
enum resource {
    RESOURCE_MEMORY,
    RESOURCE_IO,
    RESOURCE_COUNT,
};

/* The two settings are what its own and those of its ancestors come to. */
struct tenant_memory {
    uint64_t current, min;
    uint64_t swap, swap_max;
};

struct usage {
    bool has_memcg;
    uint64_t node[MAX_NODES];
    uint64_t node_file[MAX_NODES];
    uint64_t local, slow, file;
    unsigned woken_sentinels; /* of those that its last pass left; see heat/sentinels.h */
    /* From here on, with nested tenants. */
    struct tenant_memory memory;
    uint64_t max, low; /* its own settings */
    /* The next three are as in struct constraints. */
    struct limit limits[MOST_LIMITS];
    uint64_t step_bytes;
    uint32_t barred_nodes;
    struct memcg_stat stat; /* as last asked for */
    /* What of that is theirs. */
    uint64_t nested_current, nested_swap;
    struct memcg_stat nested_stat;
};

/* What BPF has counted since the tenant appeared. */
struct counters {
    uint64_t promoted[MOVER_COUNT], demoted[MOVER_COUNT];
    uint64_t thrashed, charged, refaulted;
    uint64_t stalls, stall_us; /* in direct and cgroup reclaim */
    uint64_t strict_delay_us;
};
