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
    bool may_bulk;        /* clear_refs may stand in for MADV_COLD */
    uint64_t clear_limit; /* as in struct host_settings */
    bool has_guests;
    bool has_too_large;       /* processes for clear_refs, so that ageing must stand in */
    bool has_unmapped_shared; /* memory, so that its segments are scanned as files too */
    unsigned stride;          /* of a probe */
    uint32_t explore_nodes;   /* where to look for the files that its unseen cache is of */
};

struct move_request {
    struct move_order order;
    uint64_t unseen_bytes; /* on the node: unmapped pages that no scan has seen, to be looked for */
    uint64_t anon_bytes;   /* on the node's anonymous lists, where unmapped tmpfs files are too */
    uint64_t slow_free_bytes; /* past which the kernel's reclaim would evict, and not demote */
    bool has_swap;
    bool is_confined; /* some of its memory must stay off the slow tier, which reclaim ignores */
    uint64_t cpu_us;  /* the most to spend, searches included */
};

/* Unmapped pages that a scan has been through, by whether they are of tmpfs. */
struct cache_seen {
    uint64_t bytes[2], used_bytes[2], hot_bytes[2];
};

struct evict_request {
    struct eviction eviction;
    int level;                   /* the hottest that named pages may be, or HEAT_NONE */
    uint64_t idle_bytes;         /* by the last scan */
    uint64_t mapped_cache_bytes; /* the same; see sources_mend_stat() */
    struct cache_seen cache;     /* the same */
    uint64_t limit_id;           /* the cgroup whose limit it is ahead of, or 0 */
    bool is_inside;              /* that one is inside the tenant, and alone must give */
    uint64_t slab_bytes;         /* the kernel's own caches, as far as they are worth a try */
    uint64_t slack;              /* how far past the request a huge page may go */
    uint64_t lingering_bytes;    /* written to swap by earlier jobs, but not yet freed */
    uint64_t free_step_bytes;    /* the most of those to ask the kernel for at once */
    uint64_t excess_bytes;       /* over a limit's threshold, of which this job is one slice */
    bool is_plain;               /* no cgroup inside it sets a limit or a floor */
    bool is_unsure;              /* of which pages are unused; see act/stretch.h */
    bool may_remap;              /* as act/written.h has it */
    bool may_wait;               /* for those writes */
    bool may_free;               /* the pages that they left behind */
    bool may_reclaim;            /* mapped pages of the kernel's choosing; see control/handover.h */
    bool is_blind;               /* there is no heat, so the kernel's reclaim must choose */
    bool hurry;                  /* all of them, where otherwise it is half */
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

struct scan_result {
    bool finished;       /* the pass; until then, the rest is incomplete */
    struct tally *tally; /* lent for the call that takes the result */
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];
    uint64_t unseen_bytes;   /* counted as touched, since their use cannot be seen */
    uint64_t trespass_bytes; /* on slow nodes that they may not be on */
    bool has_guests, has_too_large;
    bool has_sentinels;      /* for most of its slow pages that are not in use */
    bool is_confined;        /* as in struct move_request */
    bool may_settle;         /* a process may be about to, away from its hot pages */
    uint64_t kswapd_wakeups; /* on the whole host, so far */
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
    struct attempt unseen;      /* the last, at pages that no scan had seen */
    struct attempt last_resort; /* a demotion that ran out of pages to name */
    struct attempt exchange;
    uint64_t recalled_bytes; /* of those that were promoted */
    bool tried_all;          /* of the pages that the demotion could take */
    bool promotion_ran_out, following_ran_out, recall_ran_out;
    bool cpuset_forbids;
    uint32_t full_nodes; /* they refused pages */
};

struct evict_result {
    uint64_t sent_bytes; /* gone, or on their way to swap */
    uint64_t left_bytes; /* gone from memory */
    uint64_t swapped_bytes;
    uint64_t dropped_bytes; /* file cache */
    uint64_t lingering_bytes;
    bool has_reclaimed;    /* anonymous pages, of the kernel's own choosing */
    bool needs_reclaim;    /* the rest of the request was for such pages */
    bool has_named_writes; /* written pages which the next job can free without reclaim */
    bool waiting;          /* for earlier writes to swap */
    bool stuck;            /* reclaim does not get at the pages that those left behind */
    bool swap_barred;      /* idle pages had to stay, as a cgroup inside may not swap */
    uint64_t slab_asked_bytes;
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
