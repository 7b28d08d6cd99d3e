/* A process's threads. */
#pragma once

#include <sys/types.h>

#include "machine.h"

/* Sums the CPU time of its threads, in ticks, by the node that each last ran on. */
void threads_read(pid_t pid, const struct topology *topology, uint32_t ret_ticks[MAX_NODES]);

/* Of a process whose main thread has exited: the oldest other, or 0 if there is none. */
pid_t threads_find_live(pid_t pid);
