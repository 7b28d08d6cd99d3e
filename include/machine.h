/* The host's nodes and swap, as plain figures. */
#pragma once

#include "nodes.h"
#include "status.h"

#define MAX_CPUS 8192 /* the kernel's own limit on x86-64 */
#define NODE_SPANS 5  /* one for each zone */

struct topology {
    enum tier_source source;
    uint32_t fast; /* a bit for each node that has memory */
    uint32_t slow;
    bool kernel_demotes; /* the kernel knows of a slow tier too, so its reclaim can demote */
    uint8_t distance[MAX_NODES][MAX_NODES];
    uint8_t cpu_node[MAX_CPUS];
};

struct node_memory {
    uint64_t total_bytes;
    uint64_t free_bytes;     /* with the per-CPU lists */
    uint64_t reserved_bytes; /* below this much free, kswapd runs or allocations go elsewhere */
    uint64_t cache_bytes;    /* inactive file pages, which the kernel frees on demand */
    unsigned span_count;
    struct pfn_span {
        uint64_t start, end;
    } spans[NODE_SPANS];
};

/* Which nodes there are, and which frames they hold. */
struct layout {
    uint64_t version; /* rises when it is read again, so that a copy can be kept until then */
    struct topology topology;
    struct node_memory nodes[MAX_NODES]; /* only the sizes and spans stay true */
};

struct host_swap {
    enum swap_backend backend; /* where the next page would go */
    bool wears_disk;           /* that page may end up on a disk */
    uint64_t total_bytes;
    uint64_t free_bytes;
    double zram_cost; /* the memory that zram takes for each byte in swap */
};
