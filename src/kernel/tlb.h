/*
 * Flushes another process's TLB entries, after clear_refs has not. A CPU sets an accessed bit only
 * when it loads the entry, so a page that stays in the TLB would look idle for ever.
 */
#pragma once

#include <sys/types.h>

#include "kernel/probes.h"

/*
 * `anchor` is an address with no page, in a mapping that is not locked. Blocks, and may fail.
 * Returns the CPU time, in microseconds, of the second thread that it takes.
 */
uint64_t tlb_flush(const struct probe_port *port, pid_t pid, int pid_fd, uint64_t anchor);
