/*
 * A job is a bounded slice of work on one tenant, done on a worker because it can block on that
 * tenant. The loop fills in the request and reads the result; in between, only the worker touches
 * the job. A tenant has one job at a time.
 */
#pragma once

#include <stdatomic.h>
#include <sys/types.h>

#include "heat/tally.h"
#include "kernel/parse.h"
#include "kernel/probes.h"
#include "kernel/topology.h"
#include "plan.h"
#include "policy/offload.h"
#include "tierd/jobs/clearing.h"

/* Which nodes there are, and which frames they hold. It never changes; the loop makes a new one. */
struct layout {
    unsigned references; /* counted by the loop alone */
    struct topology topology;
    struct node_memory nodes[MAX_NODES]; /* only the spans stay true */
};

/* What a worker brings to each job. */
struct tools {
    struct probe_port port;
    const struct probes *probes;
    struct history *history;
    int cgroup_root_fd;
};

enum job_kind {
    JOB_MOVE,
    JOB_EVICT,
    JOB_SCAN,
    JOB_KINDS,
};

/* Where a sweep over a tenant's processes stands. Zeroed, it is at the start. */
struct position {
    pid_t pid;
    uint64_t address;
};

struct process {
    pid_t pid;
    bool all_local; /* by the last scan, so a probe may skip it */
};

#define MAX_VISITORS 16

/* A process that maps another tenant's pages, for one after it changed cgroup. */
struct visit {
    pid_t pid;
    unsigned slot;
};

/* The process that a scan is in. */
struct scanned_process {
    uint64_t walked_bytes; /* address space that has page tables */
    uint64_t slow_bytes;
    struct clearing clearing;
    uint64_t shared_hugetlb_bytes;
    uint64_t foreign_bytes;
    unsigned foreign_slot;
};

struct scan_job {
    struct pass pass;
    bool first_slice;
    bool may_bulk;   /* clear_refs may stand in for MADV_COLD */
    unsigned stride; /* of a probe */

    bool finished;
    struct tally tally;
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];
    struct visit visits[MAX_VISITORS];
    unsigned visit_count;

    /* Kept from slice to slice. */
    struct position at;
    struct scanned_process process;
    uint64_t shared_hugetlb_bytes;
    unsigned rotation; /* varies which entries and tables are sampled */
};

struct move_request {
    struct order order;
    uint64_t cache_bytes; /* unmapped file cache on the node */
    uint64_t idle_bytes;  /* idle mapped pages there */
    uint64_t anon_bytes;  /* on the node's anonymous lists, where unmapped tmpfs files are too */
    bool has_swap;
};

struct move_result {
    uint64_t moved[TIER_COUNT][HEAT_LEVELS]; /* by the tier that they went to */
    uint64_t promoted_bytes, demoted_bytes, failed_bytes;
    bool cache_stuck;    /* the kernel gave up none of the cache */
    bool demotion_stuck; /* there is no more that can be demoted */
    bool promotion_stuck;
    bool exchange_stuck;
    bool cpuset_forbids;
    bool local_full, slow_full;
};

struct evict_request {
    struct eviction eviction;
    int level;           /* the hottest that mapped pages may be, or HEAT_NONE */
    bool may_free;       /* the pages that earlier writes to swap left behind */
    bool hurry;          /* all of them, where otherwise it is half */
    uint64_t idle_bytes; /* idle mapped pages, by the last scan */
    uint64_t slack;      /* how far past the request a huge page may go */
};

struct evict_result {
    uint64_t sent_bytes; /* gone, or on their way to swap */
    uint64_t left_bytes; /* gone from memory */
    uint64_t swapped_bytes;
    uint64_t dropped_bytes; /* file cache */
    bool waiting;           /* for earlier writes to swap */
    bool stuck;             /* reclaim does not get at the pages that those left behind */
    bool spilled;           /* asked for cache alone, the kernel swapped more than was allowed */
};

struct job {
    enum job_kind kind;
    struct layout *layout;
    atomic_bool cancelled;

    /* The tenant. */
    const char *path;
    uint64_t id;
    unsigned slot;
    bool has_nested;
    pid_t visitors[MAX_VISITORS];
    pid_t shunned[MAX_WORKERS]; /* processes that a worker is blocked on; unused ones are 0 */
    bool hands_off; /* it has blocked too many workers, so only the kernel's reclaim is used */

    struct scan_job scan;
    struct move_request move;
    struct move_result moved;
    struct evict_request evict;
    struct evict_result evicted;
    uint64_t cpu_us, elapsed_us;

    /* Kept from job to job. */
    struct process *processes; /* by pid */
    size_t process_count;
    uint64_t listed_us;
    struct position search_at;
    unsigned barren_laps;     /* times that searches have passed the end since one found a page */
    uint64_t lingering_bytes; /* written to swap, but not yet freed */
    uint64_t written_us;      /* when the last of that was sent */
};

void job_scan(struct job *job, const struct tools *tools);
void job_move(struct job *job, const struct tools *tools);
void job_evict(struct job *job, const struct tools *tools);
