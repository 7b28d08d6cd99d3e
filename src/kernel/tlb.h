/*
 * Flushes another process's TLB entries, after clear_refs has not. A CPU sets an accessed bit only
 * when it loads the entry, so a page that stays in the TLB would look idle for ever.
 */
#pragma once

#include <sys/types.h>

#include "kernel/probes.h"

struct tlb_target {
    const struct probe_port *port;
    pid_t pid;
    int pid_fd;
    uint64_t anchor; /* an address with no page, in a mapping that is not locked; or 0 */
    bool prompt; /* a second thread spins during the clearing, so that no time is lost after it */
};

/*
 * Calls `clear`, and flushes if that returns true. Blocks, and may fail. Returns the CPU time, in
 * microseconds, of the second thread that it takes.
 */
uint64_t tlb_flush_after(const struct tlb_target *target, bool (*clear)(void *), void *context);
