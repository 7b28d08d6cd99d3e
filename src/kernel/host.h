/* The state of the host's memory and swap. */
#pragma once

#include <time.h>

#include "kernel/parse.h"

#define NUMA_BALANCING_FILE "/proc/sys/kernel/numa_balancing"
#define DEMOTION_FILE "/sys/kernel/mm/numa/demotion_enabled"

int host_read_nodes(struct node_memory ret_nodes[MAX_NODES]);

bool host_is_balancing(void);

/* A kernel without swap reads as one with none. */
struct host_swap host_read_swap(void);

uint64_t host_clock_us(clockid_t clock);

/* CLOCK_MONOTONIC, and the CPU time of this thread and of this process. */
uint64_t host_now_us(void);
uint64_t host_thread_cpu_us(void);
uint64_t host_process_cpu_us(void);
