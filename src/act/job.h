/* A job as a worker has it. Between its start and its end, the loop touches only the atomics. */
#pragma once

#include <stdatomic.h>

#include "act/bulk.h"
#include "act/demotion.h"
#include "act/shelf.h"
#include "heat/clearing.h"
#include "heat/foreign.h"
#include "heat/sentinels.h"
#include "heat/settling.h"
#include "heat/tally.h"
#include "jobs.h"
#include "kernel/probes.h"
#include "machine.h"

#define MOST_SEGMENTS 16    /* a judgement: a server has one large one, or a few */
#define KNOWN_SECTIONS 4096 /* 512 GiB of nodes that interleave */

/* Where a sweep over a tenant's files, and then its processes, stands. Zero is the start. */
struct position {
    pid_t pid;
    uint64_t inode; /* where the pid is 0 */
    uint64_t address;
};

/* What pages are found by: a process, or where the pid is 0, the cache of a file. */
struct owner {
    uint64_t inode;
    pid_t pid;
    bool visits;    /* it is not in the tenant's cgroups */
    bool is_thread; /* it stands for a process whose main thread has exited, and takes no advice */
    bool all_local; /* by the last scan, so a probe may skip it */
    /* Of a file: no scan has had it yet; none need again; tierd cannot map it. */
    bool is_new : 1, is_done : 1, is_out_of_reach : 1;
};

/* The one that a scan is in. */
struct scanned_owner {
    uint64_t own_bytes;    /* of a file */
    uint64_t hot_bytes;    /* a file's that are in use, or a process's that could follow it */
    uint32_t hot_nodes;    /* where the process's are */
    uint64_t walked_bytes; /* address space that has page tables */
    uint64_t slow_bytes;
    uint64_t shared_hugetlb_bytes;
    uint64_t anchor; /* for tlb_flush_after() */
    uint64_t
        stubborn_bytes[2];    /* in use, and beyond advice though ageing may reach them; by file */
    uint64_t uncleared_bytes; /* those of them that it does not */
    bool has_stale_tlb;
    struct clearing clearing;
    struct foreign foreign;
    struct shelf stubborn[PAGE_SIZES]; /* busy pages, which wait for its end to be glimpsed */
};

/* A pass, from slice to slice. */
struct scan_progress {
    struct position at;
    struct scanned_owner owner;
    struct frame_set read;           /* mapped pages that were used through read() */
    bool aged;                       /* for its guests, or for processes that are too large */
    struct shelf ageing[PAGE_SIZES]; /* busy pages, which then wait for its end to be glimpsed */
    struct tally tally;
    struct sentinels sentinels;
    uint64_t unguarded_bytes; /* idle and slow, whose use does not show in a page table */
    struct scan_result found;
    uint64_t shared_hugetlb_bytes;
    unsigned number;
    unsigned rotation; /* varies which entries and tables are sampled */
};

/* Where a tenant's jobs have got to. Losing it loses only time. */
struct workspace {
    uint64_t id; /* of the cgroup */
    char *path;
    struct owner *processes, *files; /* by pid, and by inode */
    size_t process_count, file_count;
    struct mapped_segment {
        struct segment mapping;
        pid_t pid;
        unsigned pass; /* that last met it */
    } segments[MOST_SEGMENTS];
    bool knows_files;
    bool sees_guests;
    bool meets_damon;
    struct walked_task last_task; /* whose node a file's pages go to */
    struct runner {
        pid_t pid;
        struct settling settling;
    } * runners; /* by pid */
    size_t runner_count;
    uint64_t listed_us, listing_cpu_us;
    uint64_t opened_us; /* when members_open_generation() last looked */
    bool has_relisted;  /* for a demotion that found too little */
    struct written_page {
        pid_t pid;
        uint64_t mm_id, address, pfn;
    } * written;
    size_t written_count;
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
    struct demotion *demotion;
    int cgroup_root_fd;
    struct layout layout;
    struct known_section {
        uint32_t number; /* plus one */
        uint32_t node;
    } sections[KNOWN_SECTIONS]; /* for as long as that layout lasts */
    bool knows_sections;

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
