/* Page cache by file. A file is known by its inode's address, which may go stale at any time. */
#pragma once

#include <stddef.h>

#include "kernel/probes.h"

struct cache_run {
    uint64_t inode, offset; /* a multiple of HUGE_BYTES */
    unsigned slot;
    bool take; /* clears the accessed bits, if they are that tenant's */
};

struct cache_read {
    bool exists, has_pages;
    bool in_memory_only;  /* tmpfs, whose pages the kernel counts as anonymous */
    uint64_t next_offset; /* where there may be more, or 0 */
};

/* Gives TABLE_ENTRIES pages of a file as page-table entries, with accessed bits for read(). */
struct cache_read cache_read_run(const struct probe_port *port, struct cache_run run,
                                 __u64 *ret_entries);

/* Takes the files that a tenant has begun to read. The array has room for FILE_NEWS_A_TENANT. */
size_t cache_take_news(const struct probe_port *port, unsigned slot, uint64_t *ret_inodes);

/* Replaces the `pfn` of the first `count` scratch frames, once described, by their inodes or 0. */
void cache_find_files(const struct probe_port *port, unsigned count);
