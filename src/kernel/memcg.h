/* A cgroup's memory and pressure files. `dir_fd` is its folder; failures are a negative errno. */
#pragma once

#include "usage.h"

/* Which lists to take from. A kernel that cannot keep to one kind takes from both. */
enum reclaim_kind {
    RECLAIM_ANY,
    RECLAIM_FILE,
    RECLAIM_ANONYMOUS,
};

int memcg_read_stat(int dir_fd, struct memcg_stat *ret_stat);

/* All but its cpuset. */
struct cgroup_memory memcg_read_settings(int dir_fd, uint64_t id);

/* What has a copy in swap but is still in memory: in all, and on each node. 0 on failure. */
uint64_t memcg_read_swap_cache(int dir_fd, uint64_t ret_by_node[MAX_NODES]);

/* What is on each node's LRU lists, with all descendants, and the file cache among it. */
int memcg_read_nodes(int dir_fd, uint64_t ret_bytes[MAX_NODES], uint64_t ret_file_bytes[MAX_NODES]);

/* The time so far in which some of its tasks were stalled. */
int memcg_read_stall(int dir_fd, enum resource resource, uint64_t *ret_us);

/* Returns a descriptor that gives EPOLLPRI when `stall_us` fall within one window. */
int memcg_open_trigger(int dir_fd, enum resource resource, uint64_t stall_us, uint64_t window_us);

/* Whether memcg_reclaim() can keep to RECLAIM_FILE, as 6.12 can and 6.1 cannot. */
bool memcg_can_spare_swap(int dir_fd);

/*
 * Asks for `bytes` through memory.reclaim, which blocks. The result says nothing of progress, since
 * the kernel counts demotion as reclaim.
 */
void memcg_reclaim(int dir_fd, uint64_t bytes, enum reclaim_kind kind);
