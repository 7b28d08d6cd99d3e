/*
 * A job is a bounded slice of work on one tenant, done on a worker because it can block on that
 * tenant. The controller writes its order, and judges its result.
 */
#pragma once

#include <sys/types.h>

#include "heat_profile.h"
#include "pass.h"
#include "plan.h"

#define MAX_VISITORS 16

enum job_kind {
    JOB_MOVE,
    JOB_EVICT,
    JOB_SCAN,
    JOB_KINDS,
};

struct scan_request {
    struct pass pass;
    bool first_slice;
    bool may_bulk; /* clear_refs may stand in for MADV_COLD */
    bool has_guests;
    bool has_unmapped_shared; /* memory, so that its segments are scanned as files too */
    unsigned stride;          /* of a probe */
    uint32_t explore_nodes;   /* where to look for the files that its unseen cache is of */
};

struct move_request {
    struct move_order order;
    uint64_t cache_bytes;       /* cache on the node that no scan sees, and that may be tried */
    uint64_t cache_first_bytes; /* the part of the demotion to take from that */
    uint64_t anon_bytes; /* on the node's anonymous lists, where unmapped tmpfs files are too */
    bool has_swap;
    uint64_t cpu_us; /* the most to spend, searches included */
};

struct evict_request {
    struct eviction eviction;
    int level;                /* the hottest that mapped pages may be, or HEAT_NONE */
    uint64_t idle_bytes;      /* idle mapped pages, by the last scan */
    uint64_t slack;           /* how far past the request a huge page may go */
    uint64_t lingering_bytes; /* written to swap by earlier jobs, but not yet freed */
    uint64_t free_step_bytes; /* the most of those to ask the kernel for at once */
    bool may_wait;            /* for those writes */
    bool may_free;            /* the pages that they left behind */
    bool is_blind;            /* there is no heat, so the kernel's reclaim must choose */
    bool hurry;               /* all of them, where otherwise it is half */
};

struct job_order {
    enum job_kind kind;
    unsigned worker;
    unsigned slot;
    uint64_t walk_cpu_us; /* the most for a scan's slice, or for each search */
    /* Unused places in these two are 0. */
    pid_t visitors[MAX_VISITORS]; /* other tenants' processes that map this one's pages */
    pid_t shunned[MAX_WORKERS];   /* processes that a worker is blocked on */
    bool hands_off;               /* use only the kernel's reclaim, and enter no process */
    union {
        struct scan_request scan;
        struct move_request move;
        struct evict_request evict;
    };
};

/* A process that maps the pages of the tenant in `slot`, as after it changed cgroup. */
struct visit {
    pid_t pid;
    unsigned slot;
};

/* Unmapped pages that a scan has been through. Only `idle_bytes` includes tmpfs files. */
struct cache_seen {
    uint64_t local_bytes[MAX_NODES], slow_bytes;
    uint64_t idle_bytes, used_bytes;
};

struct scan_result {
    bool finished;       /* the pass; until then, the rest is incomplete */
    struct tally *tally; /* lent for the call that takes the result */
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];
    uint64_t unseen_bytes; /* a guest's, counted as touched since their use cannot be seen */
    bool has_guests;
    bool may_settle; /* a process may be about to, away from its hot pages */
    struct cache_seen cache;
    struct visit visits[MAX_VISITORS];
    unsigned visit_count;
};

/* Both are 0 where there was none, or it was cut short. */
struct attempt {
    uint64_t asked_bytes, got_bytes;
};

struct move_result {
    uint64_t moved[TIER_COUNT][HEAT_CLASSES]; /* by the tier that they went to */
    uint64_t followed[HEAT_CLASSES];
    uint64_t promoted_bytes, demoted_bytes, followed_bytes, failed_bytes;
    uint64_t seen_cache_bytes[TIER_COUNT]; /* the part of `moved` that is such */
    struct attempt cache;                  /* the last, to have the kernel demote it */
    struct attempt last_resort;            /* at unmapped pages, when mapped ones had run out */
    struct attempt exchange;
    bool promotion_ran_out, following_ran_out;
    bool cpuset_forbids;
    uint32_t full_nodes; /* they refused pages */
};

struct evict_result {
    uint64_t sent_bytes; /* gone, or on their way to swap */
    uint64_t left_bytes; /* gone from memory */
    uint64_t swapped_bytes;
    uint64_t dropped_bytes; /* file cache */
    uint64_t lingering_bytes;
    bool waiting; /* for earlier writes to swap */
    bool stuck;   /* reclaim does not get at the pages that those left behind */
    bool spilled; /* asked for cache alone, the kernel swapped more than was allowed */
};

struct result {
    unsigned worker;
    bool unstarted;  /* there was no thread or memory for it, and its figures are 0 */
    uint64_t now_us; /* when it was collected */
    uint64_t elapsed_us;
    uint64_t walk_cpu_us; /* spent on page tables */
    union {
        struct scan_result scan;
        struct move_result move;
        struct evict_result evict;
    };
};
