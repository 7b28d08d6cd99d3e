/* The files whose cache a tenant's jobs go through, as they do through its processes. */
#pragma once

#include "act/job.h"
#include "kernel/view.h"

/*
 * Drops the files that a scan has finished with, and adds those that the tenant has begun to read.
 * On `nodes`, it also looks for cache of its that nobody reads, which is to go before the rest.
 */
void files_renew(struct job *job, uint32_t nodes, bool with_segments);

struct exploration {
    uint64_t unseen_bytes; /* an estimate of the tenant's file cache that scans do not see */
    uint32_t barred_nodes; /* for any of its pages */
};

/*
 * Looks at one of a node's frames in `step`, or with 0 at a few thousand, from a random start. Adds
 * the files of the tenant's unmapped pages.
 */
struct exploration files_explore(struct job *job, unsigned node, uint64_t step);

/* Notes shared memory that a process maps. Its pages that none has in its tables count as cache. */
void files_meet_segment(struct workspace *space, struct segment mapping, pid_t pid);

/* What it takes to map them. Zero to start. */
struct file_views {
    struct mounts mounts[2]; /* the host's, and the tenant's own */
    uint64_t inode;
    struct view view;
};

/* Maps a file, in place of the last. One that cannot be had is left to the kernel from then on. */
struct view files_view(struct job *job, struct file_views *views, uint64_t inode);

void files_release_views(struct file_views *views);
