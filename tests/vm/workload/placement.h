/* Where the kernel says that the workload's pages are. Asking does not count as using them. */
#pragma once

#include "data.h"
#include "pattern.h"

struct placement {
    uint64_t local_pages;
    uint64_t absent_pages;  /* swapped out, dropped, or on 6.1 marked for a hint fault */
    uint64_t missing_pages; /* the fewest promotions that make the best use of the share */
    double local_accesses;  /* the part of the pattern's accesses that goes to local pages */
};

struct placement placement_of_hot_set(struct data *data, const struct pattern *pattern,
                                      uint64_t local_nodes, uint64_t share_pages);

/* The local memory of this process's cgroup, from memory.numa_stat. */
uint64_t cgroup_local_bytes(uint64_t local_nodes);
