/* Reads a process's page tables through BPF. These calls can block on its mmap lock. */
#pragma once

#include <sys/types.h>

#include "kernel/probes.h"

/*
 * Starts a walk at `address`, over one table in `stride`. Returns a descriptor for walker_read(),
 * which the caller closes, or a negative errno.
 */
int walker_open(const struct probe_port *port, pid_t pid, uint64_t address, unsigned stride,
                unsigned phase);

/*
 * Fills the scratch with the next runs, perhaps none, and moves its cursor past them. Returns
 * whether there is more to come.
 */
bool walker_read(const struct probe_port *port, int walk_fd);

/* Copies the entries of the first `count` scratch runs again. Never blocks. */
void walker_reread(const struct probe_port *port, unsigned count);

/* A process as it is now; all zero if it has no memory or is gone. Spoils the scratch runs. */
struct walked_task walker_look(const struct probe_port *port, pid_t pid);

/* Fills in the first `count` scratch frames, of which the caller has set `pfn`. */
void walker_describe(const struct probe_port *port, unsigned count);

/* Runs one of the port's programs, and returns whether it did its job. */
bool walker_run(int program_fd, uint64_t argument);
