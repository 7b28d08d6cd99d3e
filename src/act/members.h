/* The cgroups and processes of a job's tenant. Nested tenants are not among them. */
#pragma once

#include "act/job.h"
#include "kernel/memcg.h"

/*
 * Renews the workspace's processes, unless they were listed less than `max_age_us` ago. Where that
 * is not 0, a list that was dear to make lasts longer.
 */
void members_list_processes(struct job *job, uint64_t max_age_us);

/* Whether this job's order allows a process, which may have been listed under another. */
bool members_may_enter(const struct job *job, const struct owner *process);

/* Opens the folder of one of them, which the caller closes; or returns a negative number. */
int members_open(struct job *job, uint64_t id);

/* Has the kernel reclaim `bytes` by memory.reclaim. That takes from every node. */
void members_reclaim(struct job *job, uint64_t bytes, enum reclaim_kind kind);

/* The same, from one node. Returns false where the kernel offers no way. */
bool members_reclaim_node(struct job *job, unsigned node, uint64_t bytes, bool anonymous);

/* As lru_gen_age(), on every node. */
int64_t members_age(struct job *job, uint64_t again_after_us);

/* Comes before reclaim of anonymous pages, so that it can tell which are in use. */
void members_open_generation(struct job *job);

/* The tenant's cpuset.mems; every node if it has none, and none if the tenant has gone. */
uint32_t members_allowed_nodes(const struct job *job);
