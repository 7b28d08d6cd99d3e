/*
 * move_pages reaches only mapped pages, so tierd maps a file for a moment to move its cache. It
 * never reads what is in it. These calls can block on the filesystem.
 */
#pragma once

#include <sys/types.h>

#include "kernel/probes.h"

/* The mounts that one process sees. Zeroed, they are not read yet. */
struct mounts {
    pid_t pid;
    char *text;
};

void mounts_release(struct mounts *mounts);

struct view {
    char *base; /* NULL where it could not be had */
    uint64_t bytes;
};

/* Maps the file of an inode, if one of those mounts leads to it. */
struct view view_open(const struct probe_port *port, uint64_t inode, struct mounts *mounts);

/* The same for a segment, by way of a process that maps it. */
struct view view_open_segment(const struct probe_port *port, struct segment mapping, pid_t pid);

/* Enters the cached pages at these addresses of a view into the page tables. NULL is skipped. */
void view_enter(void *const *addresses, unsigned count);

/* Has the kernel evict those of a range of the file's pages that no process maps. */
void view_page_out(struct view view, uint64_t offset, uint64_t bytes);

void view_close(struct view *view);
