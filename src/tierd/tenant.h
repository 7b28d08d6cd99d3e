/* All that the loop knows of one tenant. */
#pragma once

#include <sys/queue.h>
#include <systemd/sd-event.h>

#include "kernel/memcg.h"
#include "policy/credit.h"
#include "policy/pace.h"
#include "policy/thrash.h"
#include "policy/threshold.h"
#include "tierd/jobs/job.h"

/* Something that failed, and is left alone for twice as long each time that it fails again. */
struct backoff {
    unsigned failures;
    uint64_t until_us;
};

static inline void backoff_note(struct backoff *backoff, bool failed, uint64_t now_us)
{
    backoff->failures = failed ? backoff->failures + 1 : 0;
    backoff->until_us = failed ? now_us + (SEC << min_u64(backoff->failures - 1, 5)) : 0;
}

/* The kernel's figures, in bytes. */
struct usage {
    bool has_memcg;
    uint64_t node[MAX_NODES];
    uint64_t node_file[MAX_NODES];
    uint64_t local, slow, file;
    uint64_t charged_pages; /* the charge counter when these were read */
    /* From here on, with nested tenants. */
    struct tenant_memory memory;
    uint64_t max, limit; /* memory.max; and the lower of that and memory.high */
    struct memcg_stat stat;
    /* What of that is theirs. */
    uint64_t nested_current, nested_swap;
    struct memcg_stat nested_stat;
};

/* Running totals, in bytes, to take differences of. */
struct totals {
    uint64_t time_us;
    uint64_t promoted, demoted, thrashed, charged, refaulted, evicted;
    uint64_t stalls;
    uint64_t footprint, swap;
};

struct scan_state {
    struct pace pace;
    bool in_pass;
    struct pass pass;
    uint64_t pass_started_us;
    uint64_t pass_anon_bytes, scanned_anon_bytes; /* when this pass, and the last sample, began */
    struct heat_profile profile;
    uint64_t cache_in_profile[MAX_NODES]; /* unmapped, and counted there as idle */
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];
    uint64_t working_set_bytes, working_set_us;
    bool working_set_holds; /* its peak */
    pid_t visitors[MAX_VISITORS];
    unsigned next_visitor;
};

struct move_state {
    struct tenant_plan plan;
    struct order order; /* waiting for a worker */
    bool in_round;
    uint64_t usage_at_order;
    struct credit credit;
    uint64_t stuck_bytes[MAX_NODES];
    struct backoff demotion, promotion, cache;
    enum obstacle stuck_by;
    struct threshold threshold; /* below its upper bound */
    uint64_t low;               /* its part of memory.low, as last set */
    uint64_t failed_bytes;
    uint64_t promote_rate, demote_rate;

    struct thrash thrash;
    struct totals period_start;
    uint64_t period_woken_bytes, period_active_bytes;
    unsigned period_samples;
};

struct evict_state {
    uint64_t measured_us, stat_us; /* when PSI and memory.stat were last read */
    uint64_t stall_us[RESOURCE_COUNT];
    bool has_psi;
    double pressure;
    sd_event_source *triggers[RESOURCE_COUNT];
    bool triggered; /* since the last measurement */

    enum offload_state state;
    uint64_t step_bytes;  /* what this interval asks for */
    int64_t offload_owed; /* negative after a huge page took more than was asked */
    bool has_stepped;
    bool found_nothing;
    bool spilled;             /* the kernel swapped when asked for cache alone */
    uint64_t lingering_bytes; /* as the last job left it */
    uint64_t freed_us;        /* the last try at those */
    bool lingering_stuck;     /* so it waits for the next step */
    unsigned budget_sharers;  /* the tenants that the write budget holds back */

    struct threshold threshold; /* below its limit */
    uint64_t threshold_bytes;
    uint64_t early_bytes;
    struct backoff early;
    uint64_t tried_us;
    uint64_t unmeasured_bytes, unmeasured_since_us; /* evicted, and not yet in the rate */
    uint64_t grew_us, stalled_us;
    uint64_t least_demand; /* resident and offloaded bytes, at their lowest since grew_us */
    uint64_t stalls_seen, cycle_stall_ns;
    double growth_rate, refault_rate; /* bytes a second */

    uint64_t evicted_bytes;
    uint64_t dropped_bytes; /* file cache that has not come back */
    uint64_t peak_cache_bytes;
    uint64_t refaulted_bytes;
};

/* What the log last said. */
struct told {
    enum activity activity;
    enum obstacle obstacle;
    enum offload_state offload_state;
    uint64_t busy_us, had_memcg_us;
    struct credit activity_lines, offload_lines, warnings;
};

struct tenant {
    uint64_t id;
    char *path;
    char *name; /* safe to log */
    unsigned slot;
    volatile struct slot *counters;
    struct tenant *parent; /* the nearest tenant above; NULL for `other` */
    bool has_nested;
    uint64_t born_us;
    uint64_t seen_in; /* the last walk of the tree that found it */
    bool gone;        /* and to be freed when its job ends */

    const struct policy *policy; /* in the daemon's configuration; NULL for `other` */
    unsigned policy_line;
    const struct tenant_settings *settings;

    struct usage usage;
    struct totals cycle_start;
    struct scan_state scan;
    struct move_state move;
    struct evict_state evict;
    struct told told;
    unsigned urgency;

    unsigned wanted; /* a bit for each kind of job */
    bool running;
    unsigned abandoned_jobs; /* that block a worker, and that it has gone on without */
    bool scan_overran;       /* its last slice of scanning took far more than a slice */
    uint64_t job_started_us;
    struct tenant_queue *urgent_queue; /* that it waits in, or NULL */
    bool in_scan_queue;
    TAILQ_ENTRY(tenant) urgent_link, scan_link;
    struct job job;
};

TAILQ_HEAD(tenant_queue, tenant);

/* NULL is ENOMEM. */
struct tenant *tenant_new(const char *path, uint64_t id, unsigned slot,
                          const struct probes *probes);
void tenant_free(struct tenant *tenant);

void tenant_drop_triggers(struct tenant *tenant);

static inline uint64_t tenant_footprint(const struct tenant *tenant)
{
    return tenant->usage.local + tenant->usage.slow;
}

/* A figure from memory.stat, without nested tenants. */
static inline uint64_t tenant_stat(const struct tenant *tenant, enum memcg_figure figure)
{
    return sub_sat(tenant->usage.stat.bytes[figure], tenant->usage.nested_stat.bytes[figure]);
}

/* What is in swap and nowhere else, without nested tenants. */
static inline uint64_t tenant_swapped_bytes(const struct tenant *tenant)
{
    return sub_sat(tenant->usage.memory.swap,
                   tenant->usage.nested_swap + tenant_stat(tenant, MEMCG_SWAP_CACHED));
}

static inline bool tenant_offloads(const struct tenant *tenant)
{
    return tenant->settings->offload.profile != OFFLOAD_OFF;
}

struct totals tenant_totals(const struct tenant *tenant, uint64_t now_us);

/* All its memory but file cache, on every node. */
uint64_t tenant_anon_bytes(const struct tenant *tenant);

/* An estimate of its file cache on a node that no process maps. */
uint64_t tenant_unmapped_cache(const struct tenant *tenant, unsigned node);

/* Its mapped bytes on one node and tier, at level `from` and above. */
uint64_t tenant_mapped_bytes(const struct tenant *tenant, unsigned node, enum tier tier,
                             unsigned from);

/* Its mapped bytes on one node and tier that are idle or unused. */
uint64_t tenant_idle_bytes(const struct tenant *tenant, unsigned node, enum tier tier);
