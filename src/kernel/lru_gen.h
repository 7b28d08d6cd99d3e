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

/*
 * Blocks. Returns a negative errno where the multi-gen LRU is off, debugfs is closed, or most of
 * the pages are those of removed cgroups, which have no id to be named by.
 */
int lru_gen_reclaim(const struct lru_request *request);

/*
 * Ageing takes the accessed bits of a cgroup's pages, those that KVM keeps too, into their folios'
 * generations, and clears them.
 */
struct lru_ageing {
    uint32_t nodes;
    uint64_t again_after_us; /* from the start of each to that of a second; 0 for none */
    bool (*includes)(const char *path, void *context);
    void *context;
    /*
     * Reclaim's own ageing moves used pages to the youngest generation, and so forgets the use of
     * those that are there already. Where most anonymous pages are, this only opens a younger one,
     * and leaves their bits set.
     */
    bool only_opens;
};

/* Blocks. Returns the longest that one took, in microseconds, or a negative errno as above. */
int64_t lru_gen_age(const struct lru_ageing *ageing);
