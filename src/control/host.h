/* The host as the rules see it: a copy of the last tick's readings, and the time. */
#pragma once

#include "arch.h"
#include "machine.h"
#include "units.h"

struct host {
    bool observe;
    bool may_move; /* it does not only observe, and placement is on */
    struct features features;
    uint64_t now_us;
    struct host_settings settings;
    struct topology topology;
    struct node_memory nodes[MAX_NODES];
};

/* The local nodes, where there is a slow tier to move pages to. */
static inline uint32_t host_tiered_nodes(const struct host *host)
{
    return host->topology.slow ? host->topology.fast : 0;
}

/* Above the watermarks, and so to be had with no reclaim. */
static inline uint64_t host_free_bytes(const struct host *host, uint32_t nodes)
{
    uint64_t bytes = 0;

    FOR_EACH_NODE (node, nodes)
        bytes += sub_sat(host->nodes[node].free_bytes, host->nodes[node].reserved_bytes);
    return bytes;
}

/* Whether the kernel's reclaim could demote a batch, where otherwise it would evict. */
static inline bool host_has_slow_room(const struct host *host)
{
    return host_free_bytes(host, host->topology.slow) >= HUGE_BYTES;
}
