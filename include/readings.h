/* All that the controller is told of the host. src/sense/ fills it in, and so does the model. */
#pragma once

#include <sys/types.h>

#include "feature.h"
#include "identity.h"
#include "machine.h"
#include "units.h"
#include "usage.h"

struct tenant_reading {
    /* Who it is. A slot is used again, but not at once for the same cgroup. */
    unsigned slot;
    uint64_t id;
    char *path; /* below the cgroup root; "" for `other` */
    struct names names;
    unsigned renames;   /* how often those have changed */
    const char *policy; /* the file's path; NULL for `other` */
    unsigned policy_line;
    const struct tenant_settings *settings;
    struct tenant_reading *parent; /* the nearest tenant above; NULL for `other` */
    bool has_nested;

    struct usage usage;
    struct counters counters;

    /* The answers to this tick's question. */
    bool read_stat, read_pressure;
    uint64_t stall_us[RESOURCE_COUNT]; /* UNLIMITED where the kernel gives none */
    uint64_t trigger_us;               /* that its triggers were opened for, or 0 */
};

/* What one worker is up to. It means something only while the worker has a job. */
struct worker_reading {
    uint64_t cpu_us; /* the thread's clock, which stands still while it is blocked */
    pid_t inside;    /* the process that it is working on, or 0 */
};

/* Work that is repeated now and then, whatever the tenants do. */
enum chore {
    CHORE_WALK,     /* look for tenants, if the cgroup tree has changed */
    CHORE_LAYOUT,   /* read the tiers again */
    CHORE_SETTINGS, /* write the kernel settings that tierd holds */
    CHORE_ROUTE,    /* find the interface that swap traffic leaves by */
    CHORE_METRICS,
    CHORE_TRIM, /* give the gaps in tierd's heap back */
    CHORE_COUNT,
};

/* When a chore was last done, and what it cost. Zero makes it due. */
struct chore_reading {
    uint64_t done_us, cpu_us;
};

/* Why the controller is called. */
enum occasion {
    OCCASION_TICK, /* everything has been read */
    OCCASION_DOZE, /* a tick that the controller said needs no figures */
    OCCASION_NEWS, /* between ticks: a job has ended, or the kernel has raised an alarm */
};

struct alarms {
    bool growth; /* a tripwire: a tenant, or the host, has been charged what it was allowed */
    bool other;  /* a cgroup was made or removed, or the kernel began to reclaim... */
    bool shortage, at_limit; /* ...for want of room on a node, or under a cgroup's limit */
    const struct tenant_reading *stalled; /* its PSI trigger fired; or NULL */
};

/* A cgroup's usage by node: BPF's sum, between two readings of the kernel's own figures. */
struct audit_reading {
    bool asked, answered;
    unsigned slot;
    uint64_t before[MAX_NODES], counted[MAX_NODES], after[MAX_NODES];
    uint64_t lag_bytes; /* by which the kernel's may be out */
};

/* Where the two were found to differ. */
struct mismatch {
    unsigned node;
    uint64_t counted_bytes, kernel_bytes;
};

struct readings {
    /* New at every step. */
    enum occasion occasion;
    uint64_t now_us;
    struct alarms alarms;
    struct worker_reading workers[MAX_WORKERS];
    struct chore_reading chores[CHORE_COUNT];
    uint64_t tick_cpu_us; /* what the last whole tick cost */

    /* New at every tick. */
    const struct host_settings *settings;
    struct features features;
    struct layout layout;
    struct audit_reading audit;
    bool has_usage;     /* false where the figures of nodes and tenants could not be read */
    bool tree_changing; /* cgroups were made or removed since the last walk */
    bool wants_walk;    /* that, or the last walk may have missed some */
    bool numa_balancing;
    struct node_memory nodes[MAX_NODES];
    struct host_swap swap;
    uint64_t swap_read_us;
    unsigned refused_tenants;
    size_t tenant_count;
    struct tenant_reading *tenants[SLOT_COUNT]; /* `other` first, then by path */
    struct tenant_reading *by_slot[SLOT_COUNT];
};

/* The figures that cost a file each, and so are read only when the controller asks. */
struct questions {
    bool swap;
    const struct tenant_reading *audit; /* or NULL */
    struct question {
        bool stat, pressure;
        uint64_t trigger_us; /* keep a PSI trigger for this much stall in its window; 0 for none */
    } tenants[SLOT_COUNT];   /* in the order of the readings */
};

#define TRIGGER_WINDOW_US (2 * SEC) /* the shortest that needs no CAP_SYS_RESOURCE */

/* Whether the tenant that had this slot and cgroup is still one. */
static inline bool readings_have(const struct readings *readings, unsigned slot, uint64_t id)
{
    return readings->by_slot[slot] && readings->by_slot[slot]->id == id;
}
