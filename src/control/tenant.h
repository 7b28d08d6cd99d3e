/* All that the controller knows of one tenant, in a part for each file that has rules. */
#pragma once

#include <sys/queue.h>

#include "control/backoff.h"
#include "credit.h"
#include "policy/focus.h"
#include "policy/pace.h"
#include "policy/thrash.h"
#include "policy/threshold.h"
#include "readings.h"

/* Running totals, in bytes, to take differences of. */
struct totals {
    uint64_t time_us;
    uint64_t promoted, demoted, thrashed, charged, evicted;
    uint64_t stalls, stall_us;
    uint64_t footprint;
};

/* trends.c */
struct trend {
    struct totals cycle_start;
    double growth_rate; /* bytes a second, as are the next two */
    uint64_t promote_rate, demote_rate;
    uint64_t stalls_seen, stalled_us;
    unsigned urgency;
    struct threshold bound; /* below upper_bound */
};

/* limits.c */
struct watched_limit {
    struct limit limit;
    struct threshold threshold;
    uint64_t threshold_bytes;       /* where it stands, or UNLIMITED */
    uint64_t least_demand, grew_us; /* as in struct gauges, of the limit's cgroup */
    struct backoff backoff;         /* of early eviction */
    uint64_t tried_us;
};

struct limits {
    struct watched_limit list[MOST_LIMITS]; /* the fullest first */
    unsigned count;
};

/* gauges.c */
struct gauges {
    uint64_t measured_us, stat_us; /* when PSI and memory.stat were last read */
    uint64_t beat_us;              /* when the first of those was due */
    uint64_t stall_us[RESOURCE_COUNT];
    uint64_t mark; /* of its memory, then */
    bool has_psi;
    double pressure;
    uint64_t refaulted_bytes;
    double refault_rate; /* bytes a second */
    uint64_t peak_cache_bytes;
    uint64_t grew_us;
    uint64_t least_demand; /* resident and offloaded bytes, at their lowest since grew_us */
};

/* scans.c */
struct scan_state {
    struct pace pace;
    struct focus focus;
    bool in_pass;
    struct pass pass;
    uint64_t hot_cleared_us; /* the last pass that did not spare them for fear of reclaim */
    uint64_t pass_started_us, last_started_us, last_ended_us;
    uint64_t pass_anon_bytes, scanned_anon_bytes; /* when this pass, and the last sample, began */
    struct heat_profile profile;
    bool had_large_trade, trade_waits;
    uint64_t kswapd_wakeups[2]; /* as the last pass ended, and the one before it */
    struct cache_seen cache;
    uint64_t cache_in_profile[MAX_NODES]; /* unseen, and counted there as unused */
    uint64_t unseen_bytes, mapped_cache_bytes;
    bool has_guests, has_too_large, is_confined;
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];
    uint64_t used_bytes; /* lately, of what the scans see */
    uint64_t working_set_bytes, working_set_us;
    bool working_set_holds; /* its peak */
};

/* visitors.c */
struct visitors {
    struct visit list[MAX_VISITORS]; /* here, each `slot` is that of the process's own tenant */
    unsigned met;                    /* ever, so the oldest is at this place in the ring */
};

/* moves.c */
struct move_state {
    struct tenant_plan plan;
    struct move_order order; /* waiting for a worker */
    bool in_round;
    struct move_outset {
        uint64_t usage_bytes;    /* on the node, when the job started */
        bool spares;             /* its demotion leaves out pages in use... */
        uint64_t spared_bytes;   /* ...of which there are this many */
        uint64_t doubtful_bytes; /* those that are unseen, or known not to move */
    } outset;
    struct credit credit;
    uint64_t followed_bytes, failed_bytes;
};

/* backstop.c */
struct displaced {
    uint64_t counted_bytes, recalled_bytes; /* all that the kernel has demoted, and tierd undone */
    uint64_t bytes; /* of the first, what may be on a node that it must not be on */
    uint32_t nodes; /* the local ones that it has yet to be recalled to */
};

/* setbacks.c */
struct setbacks {
    uint32_t nodes;                  /* the local ones that it has had orders for */
    uint64_t floor_bytes[MAX_NODES]; /* usage that demotion has failed to lower */
    struct node_setbacks {
        struct backoff demotion, promotion;
        struct backoff unseen;  /* at finding pages that are not in use among the doubtful */
        uint64_t refused_bytes; /* since demotion last got anywhere */
        enum obstacle stuck_by;
    } on[MAX_NODES];
};

/* thrashing.c */
struct thrashing {
    struct thrash state;
    uint64_t last_period_us;
    struct totals period_start;
    uint64_t woken_bytes, active_bytes; /* summed over the period's samples */
    unsigned samples;
    uint64_t outranked_bytes; /* demoted while still in use, for pages that are used more */
};

/* offloading.c */
struct offloading {
    enum offload_state state;
    uint64_t step_bytes; /* what this interval asks for */
    int64_t owed_bytes;  /* negative after a huge page took more than was asked */
    bool triggered;      /* by PSI, since the last measurement */
    bool has_stepped, found_nothing, swap_barred;
    double sent_bytes, returned_bytes; /* of late: both fade */
    uint64_t stepped_us, refaulted_bytes;
    uint64_t caution_us; /* when that last changed */
};

/* early.c */
struct early {
    uint64_t bytes;                                 /* to evict now... */
    struct limit limit;                             /* ...ahead of this */
    struct threshold speed;                         /* only its rate is used */
    uint64_t unmeasured_bytes, unmeasured_since_us; /* evicted, and not yet in the rate */
};

/* evictions.c */
struct evicted {
    uint64_t bytes;
    uint64_t dropped_bytes;   /* file cache that has not come back */
    uint64_t lingering_bytes; /* written to swap, but not yet freed */
    uint64_t written_us;      /* when the last of that was sent */
    uint64_t reclaimed_us;    /* when the kernel last chose pages for swap, at tierd's request */
    uint64_t freed_us;        /* the last try at it */
    bool has_named_writes;    /* as in struct evict_result */
    bool lingering_stuck;     /* so it waits for the next step */
    uint64_t slab_bytes;      /* the kernel's caches at the last try at them... */
    uint64_t slab_asked_bytes, slab_us; /* ...and what that was for, and when */
    bool spilled;                       /* the kernel swapped when asked for cache alone */
};

/* handover.c */
struct handover {
    uint64_t since_us;   /* or 0 while scans have their way */
    uint64_t failed_us;  /* when reclaim last found nothing, for all that */
    unsigned vain_tries; /* in a row */
    bool is_needed;      /* by the last evict job */
};

TAILQ_HEAD(tenant_queue, tenant);

/* queue.c, crew.c and walk_budget.c */
struct turn {
    unsigned wanted;                   /* a bit for each kind of job */
    struct tenant_queue *urgent_queue; /* that it waits in, or NULL */
    bool in_scan_queue;
    TAILQ_ENTRY(tenant) urgent_link, scan_link;
    struct assignment *job; /* it has one at a time; or NULL */
    enum job_kind last_kind;
    unsigned abandoned_jobs; /* that it has gone on without, as it blocks their workers */
    bool overran;            /* its last job walked for far longer than a slice */
    uint64_t overdraw_us;    /* from then on it may search, though the budget has run out */
};

/* A job that a worker has. */
struct assignment {
    bool running, cancelled, abandoned;
    bool blamed;           /* on its tenant, once it is blocked */
    struct tenant *tenant; /* NULL once that has gone */
    struct job_order order;
    uint64_t started_us;
    uint64_t active_us; /* when the worker was last seen to use the CPU */
    struct worker_reading seen;
    struct visitors visitors; /* that it was given */
};

struct tenant {
    unsigned slot;
    uint64_t id;
    uint64_t born_us;
    struct tenant_settings settings;
    struct usage usage;
    struct counters counters;

    struct trend trend;
    struct limits limits;
    struct gauges gauges;
    struct scan_state scan;
    struct visitors visitors;
    struct move_state move;
    struct displaced displaced;
    struct setbacks setbacks;
    struct thrashing thrashing;
    struct offloading offload;
    struct early early;
    struct evicted evicted;
    struct handover handover;
    struct turn turn;
    uint64_t low_bytes; /* guards.c */
};

struct tenants {
    struct tenant *by_slot[SLOT_COUNT];
    struct tenant *list[SLOT_COUNT]; /* as in the readings, less any that there was no memory for */
    size_t count;
};

// NOLINTBEGIN(bugprone-macro-parentheses): `each` is a declaration
#define FOR_EACH_TENANT(each, tenants)                                                             \
    for (struct tenant *const *at_ = (tenants)->list, *each;                                       \
         at_ < (tenants)->list + (tenants)->count && (each = *at_); at_++)
// NOLINTEND(bugprone-macro-parentheses)

/* NULL is ENOMEM. */
struct tenant *tenant_new(const struct tenant_reading *reading, uint64_t now_us);
void tenant_free(struct tenant *tenant);

static inline bool tenant_runs(const struct tenant *tenant, enum job_kind kind)
{
    return tenant->turn.job && tenant->turn.job->order.kind == kind;
}

static inline bool tenant_offloads(const struct tenant *tenant)
{
    return tenant->settings.offload.profile != OFFLOAD_OFF;
}

/* Whether a cpuset or MPOL_BIND keeps some of its memory off the slow tier. */
static inline bool tenant_is_confined(const struct tenant *tenant, uint32_t slow_nodes)
{
    return (tenant->usage.barred_nodes & slow_nodes) || tenant->scan.is_confined;
}

static inline uint64_t tenant_footprint(const struct tenant *tenant)
{
    return tenant->usage.local + tenant->usage.slow;
}

/* All its memory but file cache, on every node. */
static inline uint64_t tenant_anon_bytes(const struct tenant *tenant)
{
    return sub_sat(tenant_footprint(tenant), tenant->usage.file);
}

/* Its memory.current once the writes that are under way have ended. */
static inline uint64_t tenant_staying_bytes(const struct tenant *tenant)
{
    return sub_sat(tenant->usage.memory.current, tenant->evicted.lingering_bytes);
}

/* A figure from memory.stat, without nested tenants. */
static inline uint64_t tenant_stat(const struct tenant *tenant, enum memcg_figure figure)
{
    return sub_sat(tenant->usage.stat.bytes[figure], tenant->usage.nested_stat.bytes[figure]);
}

/* What is in swap and nowhere else, and the cache that was dropped; without nested tenants. */
uint64_t tenant_offloaded_bytes(const struct tenant *tenant);

struct totals tenant_totals(const struct tenant *tenant, uint64_t now_us);

/* Estimates of its pages that no process maps and no scan has seen: in all, and on a local node. */
uint64_t tenant_unseen_bytes(const struct tenant *tenant, bool tmpfs);
uint64_t tenant_unseen_on(const struct tenant *tenant, unsigned node);

/* The bytes that scans have seen on one node and tier, and that are idle or unused. */
uint64_t tenant_idle_bytes(const struct tenant *tenant, unsigned node, enum tier tier);
