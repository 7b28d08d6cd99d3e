/* Which nodes are local and which are slow. */
#pragma once

#include "status.h"

#define MAX_CPUS 8192 /* the kernel's own limit on x86-64 */

struct topology {
    enum tier_source source;
    uint32_t fast; /* a bit for each node that has memory */
    uint32_t slow;
    bool kernel_demotes; /* the kernel knows of a slow tier too, so its reclaim can demote */
    uint8_t distance[MAX_NODES][MAX_NODES];
    uint8_t cpu_node[MAX_CPUS];
};

/*
 * Takes the tiers from [tiers] where `host` gives them, else from the kernel's memory tiers, else
 * from the nodes that have no CPU. A listed node that has no memory yet is left out. On failure
 * returns a negative errno and sets *ret_why to a static line with the cause and the remedy.
 */
int topology_read(const struct host_settings *host, struct topology *ret, const char **ret_why);

/* The node of `among` that is nearest to `from`, or -1 where `among` is empty. */
int topology_nearest(const struct topology *topology, unsigned from, uint32_t among);
