/* The state of the host's memory and swap. */
#pragma once

#include "kernel/parse.h"
#include "status.h"

#define NUMA_BALANCING_FILE "/proc/sys/kernel/numa_balancing"
#define DEMOTION_FILE "/sys/kernel/mm/numa/demotion_enabled"

int host_read_nodes(struct node_memory ret_nodes[MAX_NODES]);

struct host_swap {
    enum swap_backend backend; /* where the next page would go */
    bool wears_disk;           /* that page may end up on a disk */
    uint64_t total_bytes;
    uint64_t free_bytes;
    double zram_cost; /* the memory that zram takes for each byte in swap */
};

/* A kernel without swap reads as one with none. */
struct host_swap host_read_swap(void);

/* CLOCK_MONOTONIC, and the CPU time of this thread and of this process. */
uint64_t host_now_us(void);
uint64_t host_thread_cpu_us(void);
uint64_t host_process_cpu_us(void);
