/* What the daemon reports. src/report/ turns it into JSON and Prometheus text. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "capacity.h"
#include "feature.h"
#include "identity.h"
#include "mover.h"
#include "settings.h"

/* What tierd is doing for a tenant and why; under --observe, what it would do. */
enum activity {
    ACTIVITY_SETTLED,
    ACTIVITY_MEASURING,          /* no heat is known yet */
    ACTIVITY_DEMOTE_BOUND,       /* over its upper bound, or the early threshold below it */
    ACTIVITY_DEMOTE_SHARE,       /* local memory is contended and it holds more than its share */
    ACTIVITY_PROMOTE_PROTECTION, /* under its protection, with pages on the slow tier */
    ACTIVITY_PROMOTE_SHARE,      /* used pages on the slow tier, and room in its share */
    ACTIVITY_EXCHANGE,           /* trading its cold local pages for its hot slow ones */
    ACTIVITY_FOLLOW,             /* hot pages go to the socket that their process has settled on */
    ACTIVITY_OFFLOAD,            /* pressure is under the threshold */
    ACTIVITY_EVICT_EARLY,        /* growing towards memory.high or memory.max */
    ACTIVITY_COUNT,
};

/* What keeps tierd from doing more for a tenant. */
enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_NO_MEMORY_CONTROLLER, /* its parent's cgroup.subtree_control lacks +memory */
    OBSTACLE_WORKER_BLOCKED,       /* a call into its address space has not returned */
    OBSTACLE_SLOW_FULL,            /* no slow node has room */
    OBSTACLE_CPUSET,               /* cpuset.mems leaves out the node that pages should go to */
    OBSTACLE_UNMOVABLE,            /* what is left to move cannot be moved */
    OBSTACLE_THRASHING,            /* promotion is slowed by thrash mitigation */
    OBSTACLE_AT_BOUND,             /* hot pages stay slow because it is at its upper bound */
    OBSTACLE_AT_SHARE,             /* hot pages stay slow because it has its whole share */
    OBSTACLE_PLACEMENT_OFF,        /* on the whole host; the kernel places its pages */
    OBSTACLE_COUNT,
};

enum offload_state {
    OFFLOAD_STATE_OFF,
    OFFLOAD_STATE_ACTIVE,
    OFFLOAD_STATE_PRESSURE,     /* pressure is at or over the threshold */
    OFFLOAD_STATE_NOTHING_COLD, /* all that is left is in use */
    OFFLOAD_STATE_MEMORY_MIN,   /* usage is down to memory.min */
    OFFLOAD_STATE_NO_PSI,       /* the kernel gives no pressure figures, so nothing is offloaded */
    /* In these four, only file cache is offloaded. */
    OFFLOAD_STATE_NO_SWAP,
    OFFLOAD_STATE_SWAP_FULL,    /* free swap is down to swap_reserve */
    OFFLOAD_STATE_SWAP_MAX,     /* memory.swap.max is reached */
    OFFLOAD_STATE_WRITE_BUDGET, /* write_budget is spent for now */
    OFFLOAD_STATE_COUNT,
};

enum swap_backend {
    SWAP_NONE,
    SWAP_DISK,
    SWAP_ZSWAP,
    SWAP_ZRAM,
    SWAP_BACKEND_COUNT,
};

enum tier_source {
    TIERS_NONE, /* no slow tier */
    TIERS_KERNEL,
    TIERS_CPULESS,
    TIERS_CONFIG,
    TIER_SOURCE_COUNT,
};

/* Kinds of memory that tierd cannot move. */
enum unmovable {
    UNMOVABLE_HUGETLB,
    UNMOVABLE_PINNED,
    UNMOVABLE_KERNEL,
    UNMOVABLE_MBIND,
    UNMOVABLE_COUNT,
};

struct tenant_status {
    const char *cgroup; /* below the root, no leading slash; any bytes. NULL for `other` */
    struct names names;
    const char *policy;   /* path of the policy file. NULL for `other` */
    unsigned policy_line; /* of the pattern that matched */
    struct tenant_settings settings;

    uint64_t local_bytes;
    uint64_t slow_bytes;
    uint64_t offloaded_bytes; /* in swap, and file cache that tierd dropped and that stayed out */
    uint64_t saved_bytes;     /* offloaded, less the memory that its compressed copy takes */
    uint64_t unmovable_bytes[UNMOVABLE_COUNT];

    uint64_t lower_protection_bytes; /* in force: resolved, and scaled if over capacity */
    uint64_t upper_bound_bytes;      /* UNLIMITED for max */
    uint64_t share_bytes;            /* the local memory that the policy gives it now */
    uint64_t demote_threshold_bytes; /* where demotion starts below the bound, or UNLIMITED */
    uint64_t evict_threshold_bytes;  /* where reclaim starts below its limit, or UNLIMITED */

    uint64_t unseen_bytes; /* whose use cannot be seen, so that it counts as hot */
    bool heat_known;       /* the next three mean something */
    uint64_t hot_local_bytes;
    uint64_t hot_slow_bytes;
    uint64_t working_set_bytes; /* what it uses over minutes: a size for memory.max */

    uint64_t promoted_bytes[MOVER_COUNT]; /* counters, since the tenant appeared */
    uint64_t demoted_bytes[MOVER_COUNT];
    uint64_t followed_bytes; /* moved from one local node to another */
    uint64_t failed_move_bytes;
    uint64_t evicted_bytes; /* what left memory on tierd's request */
    uint64_t thrash_events; /* pages demoted soon after their promotion; from a sample */
    uint64_t refaults;      /* pages */
    uint64_t reclaim_stalls;
    uint64_t reclaim_stall_us; /* in direct and cgroup reclaim */
    uint64_t strict_delay_us;  /* allocation held back by strict_bound */

    uint64_t promote_rate; /* bytes a second, lately */
    uint64_t demote_rate;
    uint64_t promote_limit;    /* bytes a second under thrash mitigation, else UNLIMITED */
    uint64_t thrash_threshold; /* bytes a second from which it counts as thrashing */
    double pressure;           /* PSI some, lately, the worse of memory and IO: 0.001 is 0.1% */
    unsigned urgency;          /* 1 to URGENCY_CLASSES */

    enum activity activity;
    uint64_t planned_bytes; /* how much that activity has left to move */
    enum obstacle obstacle;
    enum offload_state offload_state;
};

struct node_status {
    unsigned id;
    bool slow;
    bool contended;
    uint64_t total_bytes;
    uint64_t free_bytes;
    uint64_t capacity_bytes; /* what tenants can hold there */
    uint64_t headroom_bytes; /* kept free by tierd; 0 on a slow node */
};

struct status {
    bool observe;
    const char *config_path;
    uint64_t uptime_us;

    struct features features;

    enum tier_source tier_source;
    size_t node_count;
    struct node_status nodes[MAX_NODES];
    double protection_scale; /* under 1 where protections add up to more than local memory */
    bool numa_balancing;     /* the kernel's own balancer is on */

    enum swap_backend swap_backend;
    uint64_t swap_total_bytes;
    uint64_t swap_free_bytes;
    unsigned urgency; /* the host's most urgent class */
    int dscp;         /* the mark on swap traffic now; -1 where marking is off */
    uint64_t marked_packets;

    /* The daemon's own health. Counters run from its start. */
    uint64_t ticks;
    uint64_t longest_tick_gap_us; /* the longest wait between two ticks */
    uint64_t cpu_us;
    uint64_t scan_cpu_us;
    uint64_t scanned_bytes;
    uint64_t heat_bytes;     /* gauge: the most that the heat history can take on this host */
    uint64_t events_dropped; /* wake-ups lost to a full ring; no count is lost with them */
    uint64_t charge_wakeups;
    uint64_t kswapd_wakeups;
    uint64_t reload_failures;
    bool last_reload_ok;
    uint64_t metrics_failures;
    unsigned workers_blocked; /* gauge */
    unsigned tenants_refused; /* gauge: matches beyond MAX_TENANTS, which count as `other` */

    size_t tenant_count;
    const struct tenant_status *tenants; /* sorted by cgroup */
    struct tenant_status other;
};

/* Whether tierd has taken the kernel's tiering over. */
static inline bool status_places(const struct status *status)
{
    return !status->observe && status->tier_source != TIERS_NONE &&
           features_have(&status->features, FEATURE_PLACEMENT);
}
