/*
 * A modelled host with one local and one slow node, run by the daemon's own controller. The model
 * stands in for the kernel, the tenants and the workers: it gives readings, and answers orders.
 */
#pragma once

#include "control/control.h"
#include "heat/tally.h"
#include "promotions.h"

/* Where a page is. The first two are also node numbers. */
#define MODEL_LOCAL 0
#define MODEL_SLOW 1
#define MODEL_SWAP 2
#define MODEL_PLACES 3

struct model_page {
    float rate;         /* touches a second, at random moments */
    uint32_t looked_ms; /* when `touched` was last brought up to date */
    uint8_t node;
    bool touched;
    bool pinned; /* it refuses to move */
    bool huge;   /* else it stands for small pages, each of which has its rate */
};

/* One cgroup with one process. */
struct model_tenant {
    /* Set by the test. */
    struct tenant_settings settings;
    bool absent;                    /* see model_leave() */
    uint64_t blocked_until_us;      /* whoever enters its process waits for this */
    struct model_tenant *also_maps; /* the pages of this other tenant; or NULL */
    uint64_t memory_min;

    uint64_t node_bytes[MODEL_PLACES];
    uint64_t promoted_bytes, demoted_bytes, stall_us;
    uint64_t served_us[JOB_KINDS]; /* when a worker last took a job of each kind for it */
    struct tenant_reading reading;

    struct model_page *pages;
    size_t count, room;
    struct tally tally;
    size_t scan_at, search_at[2];
    unsigned barren_laps[2];
};

struct model_worker {
    struct model_tenant *tenant; /* NULL while it is idle */
    struct job_order order;
    struct result result;
    uint64_t started_us, done_us;
    pid_t blocked_in; /* or 0 */
    bool cancelled;
};

/* The chance of each, for a job. */
struct model_faults {
    double unstarted;
    double refused; /* the kernel moves nothing, or says that a node is full */
    double late;    /* by up to 30 s, though it is not blocked */
};

struct model_costs {
    uint64_t read_ns[PAGE_SIZES], clear_ns[PAGE_SIZES]; /* for an entry */
    uint64_t move_ns;                                   /* for 4 KiB */
};

struct model {
    /* Set by the test. */
    struct host_settings settings;
    uint64_t node_bytes[MODEL_PLACES]; /* swap is on a disk, and 0 to start with */
    struct model_faults faults;
    struct model_costs costs;
    uint64_t kswapd_wakeups;

    uint64_t page_bytes; /* what the model keeps apart */
    bool huge;           /* new pages are; at first, wherever page_bytes is as large */
    uint64_t now_us, seed;
    uint64_t used_bytes[MODEL_PLACES];
    uint64_t moved_bytes, written_bytes;
    uint64_t scan_cpu_us; /* on page tables, by scans and searches alike */
    struct model_tenant *tenants;
    size_t count;

    struct model_worker workers[MAX_WORKERS];
    struct history *history;
    struct promotion promotions[1 << PROMOTION_TABLE_BITS];

    struct control *control;
    struct tenant_reading other;
    struct readings readings;
    struct questions questions;
    struct orders orders;
    struct status status;
    struct tenant_status *statuses;
};

/* Tenants start empty, with the default policy. Aborts if there is no memory. */
struct model *model_new(uint64_t local_bytes, uint64_t slow_bytes, uint64_t page_bytes,
                        size_t tenants, uint64_t seed);
void model_free(struct model *model);

void model_run(struct model *model, uint64_t duration_us);

/* Ticks now, as a request for the status makes the daemon do, and brings `status` up to date. */
void model_tick(struct model *model);

/* A tenant's part of `status`. It must not be absent. */
const struct tenant_status *model_status(const struct model *model, size_t index);

/* Grows or shrinks a tenant. New pages are idle, and local while there is room. */
void model_resize(struct model *model, size_t index, uint64_t bytes);

/* Removes a tenant's cgroup. The next model_resize() makes a new one in its place. */
void model_leave(struct model *model, size_t index);

/* Sets the rate of touches for a part of a tenant's memory. */
void model_use(struct model *model, size_t index, uint64_t offset, uint64_t bytes, double rate);

/* The part of a tenant's touches that are local, over the most that its local memory could give. */
double model_locality(const struct model *model, size_t index);
