/*
 * The multi-gen LRU's debugfs file: the one way to reclaim from one cgroup on one node. On a local
 * node that demotes, and on a slow node it evicts. It reaches pages that no process maps.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct lru_request {
    unsigned node;
    uint64_t bytes;
    bool anonymous; /* take from the anonymous lists, not from the file cache */
    /* Says which cgroups to take from. */
    bool (*includes)(const char *path, void *context);
    void *context;
};

/* Blocks. Returns a negative errno where the multi-gen LRU is off, or debugfs is closed. */
int lru_gen_reclaim(const struct lru_request *request);
