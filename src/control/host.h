/* The host as the rules see it: a copy of the last tick's readings, and the time. */
#pragma once

#include "machine.h"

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
