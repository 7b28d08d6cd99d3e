/* Calls that act on another process's pages. Each can block on that process. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/uio.h>

#define MOVE_BATCH_PAGES 512     /* a huge page's worth */
#define ADVISE_BATCH_RANGES 1024 /* the kernel's UIO_MAXIOV */

enum page_fate {
    PAGE_ARRIVED, /* it is on the node, whether or not it had to move */
    PAGE_GONE,    /* freed, swapped out or unmapped since the scan */
    PAGE_REFUSED, /* busy, pinned, or of a kind that cannot move */
};

/*
 * Moves up to MOVE_BATCH_PAGES pages, one address for each folio, and tells each one's fate.
 * Returns 0, or where the whole batch failed: -ESRCH if the process is gone, -EACCES if its cpuset
 * forbids the node, -ENOMEM if the node is full or offline, or another negative errno.
 */
int pages_move(pid_t pid, void **addresses, unsigned count, unsigned node,
               enum page_fate *ret_fates);

/* False for a kernel thread, or a process that is gone. Far cheaper than a walk. */
bool pages_has_memory(pid_t pid);

/*
 * Returns a pidfd, which the caller closes, or -1. Open it before looking at the process: if the
 * pid then goes to another, calls on the pidfd come to nothing.
 */
int pages_open_process(pid_t pid);

/*
 * Faults up to ADVISE_BATCH_RANGES pages in, by reading one byte of each, which is not kept.
 * Returns how many of the first it got through.
 */
unsigned pages_map_in(pid_t pid, void **addresses, unsigned count);

/* Gives `advice` for up to ADVISE_BATCH_RANGES ranges, going on past any that it fails for. */
void pages_advise(int pid_fd, struct iovec *ranges, size_t count, int advice);

/*
 * Clears the accessed bits of all a process's anonymous or file-backed pages, or both. Unlike
 * MADV_COLD it reaches shared and locked pages, but it does not flush the TLB. `pid_fd` is -1
 * for a thread, which can have none.
 */
bool pages_clear_accessed(pid_t pid, int pid_fd, bool anonymous, bool file);
