/* The daemon's state, and the steps of its loop. Each group of functions is one file. */
#pragma once

#include "config/config.h"
#include "kernel/host.h"
#include "kernel/saved.h"
#include "policy/urgency.h"
#include "snapshot.h"
#include "tierd/tenant.h"
#include "tierd/workers.h"

/* A worker that uses no CPU for this long counts as blocked, and another takes its place. */
#define BLOCKED_US (3 * SEC)
/* Rates, thresholds and urgency are brought up to date this often at most. */
#define CYCLE_US (400 * MSEC)

#define MAX_ABANDONED (MAX_WORKERS / 2)

struct roster {
    struct tenant *by_slot[SLOT_COUNT];
    struct tenant *list[SLOT_COUNT]; /* `other` first, then by path */
    size_t count;
    unsigned free_slot; /* none before it is free */
    /* Old records of tenants, each kept for the job in it that a worker is blocked in. */
    struct tenant *abandoned[MAX_ABANDONED];
    size_t abandoned_count;
    unsigned refused;
    uint64_t walks;
    uint64_t changes_seen; /* BPF's count of cgroups made and removed, at the last walk */
    uint64_t next_walk_us;
    bool stale;
};

struct schedule {
    struct tenant_queue urgent[URGENCY_CLASSES]; /* tenants with a move or an eviction waiting */
    struct tenant_queue scans;
    struct urgency_turns turns;
    uint64_t scan_debt_us;     /* CPU time by which slices overran, yet to come out of the credit */
    struct credit scan_credit; /* in microseconds of CPU */
    unsigned moves_open;       /* orders of this round that have not ended */
    uint64_t round_us;
    bool round_moved;
    bool urgent_work; /* a move or an eviction was wanted since the last tick ended */
};

/* The policy's inputs and outputs, with an element for each tenant in the roster's list. */
struct planning {
    struct tenant_snapshot *views;
    size_t room;
    struct plan plan;
    struct credit credit;
    size_t turn;
    struct threshold thresholds[MAX_NODES]; /* for each local node's headroom */
    struct backoff slow_full; /* a slow node refused pages, though it seemed to have room */
};

struct marking {
    struct mark *mark;       /* NULL while it is off, or there is no way to the target */
    uint64_t packets_before; /* by the marks before this one */
    uint64_t check_due_us;
    int told_lookup, told_open;
};

/* What the log last said of the host, and of each thing that can go wrong again and again. */
struct host_told {
    bool overcommitted, balancing, refused;
    int settings_error, metrics_error, sense_error, strict_error;
    uint32_t contended;
    uint64_t contention_due_us;
};

struct daemon {
    bool observe;
    const char *config_path; /* as given; NULL for the default */
    struct config *config;

    sd_event *event;
    sd_event_source *timer;
    struct server *server;
    int cgroup_root_fd;
    struct probes *probes;
    struct history *history;
    struct workers *workers;
    struct marking marking;
    struct saved saved;
    bool restores; /* `saved` is loaded whole, and is this daemon's to put back */

    uint64_t now_us; /* of this tick */
    struct layout *layout;
    uint64_t layout_us;
    struct node_memory nodes[MAX_NODES];
    struct host_swap swap;
    uint64_t swap_read_us;
    uint64_t swap_promised; /* to jobs that are running */
    struct credit write_credit;
    bool numa_balancing;

    struct roster roster;
    struct planning planning;
    struct schedule schedule;
    struct host_told told;
    unsigned urgency;

    uint64_t cycle_us, settings_us, settings_spacing_us, metrics_due_us, trim_due_us;
    bool settings_stale;
    bool active; /* something is under way, so ticks come faster */
    uint64_t tick_cost_us, tick_due_us, wake_spacing_us;
    uint64_t sensed_us; /* the last tick that was not dozed through */
    bool evicting;      /* some tenant offloads, or is near its limit */
    bool woken_by_charge, may_doze;

    uint64_t started_us, ticks, longest_tick_gap_us, scan_cpu_us, scanned_bytes;
    uint64_t reload_failures, metrics_failures;
    bool reload_failed;
};

// NOLINTBEGIN(bugprone-macro-parentheses): `tenant` is a declaration
#define FOR_EACH_TENANT(each, daemon)                                                              \
    for (struct tenant *const *at_ = (daemon)->roster.list, *each;                                 \
         at_ < (daemon)->roster.list + (daemon)->roster.count && (each = *at_); at_++)
// NOLINTEND(bugprone-macro-parentheses)

/* loop.c */
int loop_open(struct daemon *daemon);
/* Brings the next tick forward, as far as the cost of a tick allows. */
void loop_hasten(struct daemon *daemon);

/* discovery.c: which cgroups are tenants. */
void discovery_update(struct daemon *daemon);
/* Matches every tenant against daemon->config again. The old configuration may then be freed. */
void discovery_rematch(struct daemon *daemon);

/* roster.c: the tenants' records. */
int roster_open(struct daemon *daemon);
/* Appends a tenant to the list, out of order; or counts it as refused, and returns NULL. */
struct tenant *roster_add(struct daemon *daemon, const char *path, uint64_t id);
/* Ends a tenant. The caller takes it out of the list. */
void roster_remove(struct daemon *daemon, struct tenant *tenant);
/* Puts the list in order, and links each tenant to its parent. */
void roster_sort(struct roster *roster);
/* Looks among the first `count` of the list, which must be in order. */
struct tenant *roster_find(const struct roster *roster, size_t count, const char *path);
/* Goes on without a tenant's blocked job, if it can: a new record takes the tenant's place. */
void roster_abandon_job(struct daemon *daemon, struct tenant *tenant);
/* Frees a tenant that is gone, and its slot. */
void roster_release(struct daemon *daemon, struct tenant *tenant);
void roster_close(struct daemon *daemon);

/* sense.c: the kernel's figures. */
/* Reads the topology as `host` would have it. Fails as topology_read() does. */
int sense_read_layout(const struct host_settings *host, struct layout **ret, const char **ret_why);
void sense_adopt_layout(struct daemon *daemon, struct layout *layout);
void sense_drop_layout(struct layout *layout);
int sense_memory(struct daemon *daemon);

/* trends.c: growth and eviction rates, and the thresholds, urgency and thrash limit from them. */
void trends_update(struct daemon *daemon);

/* moves.c: placement, from the snapshot to the results of its orders. */
void moves_release(struct daemon *daemon);
void moves_decide(struct daemon *daemon);
void moves_prepare(struct daemon *daemon, struct tenant *tenant);
void moves_conclude(struct daemon *daemon, struct tenant *tenant);

/* evictions.c: offload by pressure, and reclaim ahead of a limit. */
void evictions_decide(struct daemon *daemon);
void evictions_prepare(struct daemon *daemon, struct tenant *tenant);
void evictions_conclude(struct daemon *daemon, struct tenant *tenant);

/* pressure.c: each tenant's PSI and memory.stat. Returns whether it took a new measurement. */
bool pressure_measure(struct daemon *daemon, struct tenant *tenant, unsigned *allowance);

/* scans.c */
bool scans_cover(const struct daemon *daemon, const struct tenant *tenant);
void scans_decide(struct daemon *daemon);
void scans_prepare(struct daemon *daemon, struct tenant *tenant);
void scans_conclude(struct daemon *daemon, struct tenant *tenant);

/* schedule.c: which job runs next. */
void schedule_init(struct schedule *schedule);
void schedule_want(struct daemon *daemon, struct tenant *tenant, enum job_kind kind);
void schedule_cancel(struct daemon *daemon, struct tenant *tenant, enum job_kind kind);
void schedule_dispatch(struct daemon *daemon);
void schedule_collect(struct daemon *daemon);
/* Whether a worker is blocked on this tenant. */
bool schedule_is_blocked(const struct daemon *daemon, const struct tenant *tenant);

/* tripwires.c: tells BPF when to wake the loop, and whom to hold back. */
void tripwires_arm(struct daemon *daemon);

/* marking.c: the priority of swap traffic. */
/* Fails as mark_open() does, and then changes nothing. */
int marking_configure(struct daemon *daemon, const struct network_settings *network,
                      char **ret_why);
void marking_renew(struct daemon *daemon);
int marking_dscp(const struct daemon *daemon); /* -1 while nothing is marked */
uint64_t marking_packets(const struct marking *marking);

/* knobs.c: the kernel settings that tierd holds. */
void knobs_apply(struct daemon *daemon);
int knobs_restore(struct saved *saved);

/* summary.c: the daemon's state as struct status. */
struct tenant_status summary_of_tenant(const struct daemon *daemon, const struct tenant *tenant);
/* Gives the status to `render`, and returns its result. NULL is ENOMEM. */
char *summary_render(const struct daemon *daemon, char *(*render)(const struct status *));
void summary_write_metrics(struct daemon *daemon);

/* journal.c: a line for each change of state. */
void journal_changes(struct daemon *daemon);
/* Logs a lasting error when it starts, changes and ends. `error` is 0 or a negative errno. */
void journal_error(int *told, int error, const char *doing, const char *path, const char *remedy);

/* reload.c */
/* All or nothing; the first call loads it. On failure *ret_errors has the lines, or is NULL. */
int reload_config(struct daemon *daemon, struct config *config, char **ret_errors);
/* Reads the files again. Logs the result, and returns the control socket's reply. */
char *reload_request(struct daemon *daemon);
