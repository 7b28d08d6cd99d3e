/* A job as a worker has it. Between its start and its end, the loop touches only the atomics. */
#pragma once

#include <stdatomic.h>

#include "act/bulk.h"
#include "act/shelf.h"
#include "heat/clearing.h"
#include "heat/foreign.h"
#include "heat/tally.h"
#include "jobs.h"
#include "kernel/probes.h"
#include "machine.h"

/* Where a sweep over a tenant's processes stands. Zeroed, it is at the start. */
struct position {
    pid_t pid;
    uint64_t address;
};

struct process {
    pid_t pid;
    bool visits;    /* it is not in the tenant's cgroups */
    bool all_local; /* by the last scan, so a probe may skip it */
};

/* The process that a scan is in. */
struct scanned_process {
    uint64_t walked_bytes; /* address space that has page tables */
    uint64_t slow_bytes;
    uint64_t shared_hugetlb_bytes;
    uint64_t anchor; /* for tlb_flush_after() */
    struct clearing clearing;
    struct foreign foreign;
    struct shelf stubborn[PAGE_SIZES]; /* busy pages, which wait for its end to be glimpsed */
};

/* A pass, from slice to slice. */
struct scan_progress {
    struct position at;
    struct scanned_process process;
    struct tally tally;
    struct scan_result found;
    uint64_t shared_hugetlb_bytes;
    unsigned number;
    unsigned rotation; /* varies which entries and tables are sampled */
};

/* Where a tenant's jobs have got to. Losing it loses only time. */
struct workspace {
    uint64_t id; /* of the cgroup */
    char *path;
    struct process *processes; /* by pid */
    size_t process_count;
    uint64_t listed_us;
    struct scan_progress scan;
    unsigned group_entries[PAGE_SIZES]; /* for a glimpse */
    /* By enum preference. Hot and cold pages may lie far apart, so each search keeps its place. */
    struct search_progress {
        struct position at;
        unsigned barren_laps; /* times that it has passed the end since it found a page */
    } searches[2];
};

struct job {
    /* What its worker brings to every job. */
    struct probe_port port;
    const struct probes *probes;
    struct history *history;
    int cgroup_root_fd;
    struct layout layout;

    struct job_order order;
    struct workspace *space;
    bool has_nested;
    struct result result;
    atomic_bool cancelled;
    _Atomic pid_t inside; /* as in struct worker_reading */
};

void scan_progress_release(struct scan_progress *progress);

void job_scan(struct job *job);
void job_move(struct job *job);
void job_evict(struct job *job);
