/*
 * Gives jobs to workers. Moves and evictions go by weighted round robin over the urgency classes.
 * Scans take turns, a slice each, within their CPU budget, so no tenant's size delays another.
 */
#include <stddef.h>
#include <string.h>

#include "tierd/daemon.h"

#define MAX_RUNNING 4 /* not counting those that are blocked */
#define MAX_SCANNING 2
#define URGENT_KINDS (1U << JOB_MOVE | 1U << JOB_EVICT)

static const struct {
    void (*prepare)(struct daemon *daemon, struct tenant *tenant);
    void (*conclude)(struct daemon *daemon, struct tenant *tenant);
} steps[JOB_KINDS] = {
    [JOB_MOVE] = {moves_prepare, moves_conclude},
    [JOB_EVICT] = {evictions_prepare, evictions_conclude},
    [JOB_SCAN] = {scans_prepare, scans_conclude},
};

void schedule_init(struct schedule *schedule)
{
    for (unsigned i = 0; i < URGENCY_CLASSES; i++)
        TAILQ_INIT(&schedule->urgent[i]);
    TAILQ_INIT(&schedule->scans);
}

/* Puts a tenant in the queues that its wishes call for, and takes it out of the others. */
static void requeue(struct schedule *schedule, struct tenant *tenant)
{
    struct tenant_queue *urgent = &schedule->urgent[tenant->urgency - 1];
    bool scan = tenant->wanted & 1U << JOB_SCAN;

    if (tenant->running || !(tenant->wanted & URGENT_KINDS))
        urgent = NULL;
    if (tenant->urgent_queue && tenant->urgent_queue != urgent)
        TAILQ_REMOVE(tenant->urgent_queue, tenant, urgent_link);
    if (urgent && tenant->urgent_queue != urgent)
        TAILQ_INSERT_TAIL(urgent, tenant, urgent_link);
    tenant->urgent_queue = urgent;

    /* It keeps its place in this one while another of its jobs runs. */
    if (tenant->in_scan_queue && !scan)
        TAILQ_REMOVE(&schedule->scans, tenant, scan_link);
    if (scan && !tenant->in_scan_queue)
        TAILQ_INSERT_TAIL(&schedule->scans, tenant, scan_link);
    tenant->in_scan_queue = scan;
}

void schedule_want(struct daemon *daemon, struct tenant *tenant, enum job_kind kind)
{
    tenant->wanted |= 1U << kind;
    if (kind != JOB_SCAN)
        daemon->active = daemon->schedule.urgent_work = true;
    requeue(&daemon->schedule, tenant);
}

void schedule_cancel(struct daemon *daemon, struct tenant *tenant, enum job_kind kind)
{
    tenant->wanted &= ~(1U << kind);
    if (tenant->running && tenant->job.kind == kind)
        tenant->job.cancelled = true;
    if (kind == JOB_MOVE && tenant->move.in_round) {
        tenant->move.in_round = false;
        daemon->schedule.moves_open--;
    }
    requeue(&daemon->schedule, tenant);
}

static void start(struct daemon *daemon, struct tenant *tenant, enum job_kind kind, uint64_t now_us)
{
    struct job *job = &tenant->job;

    tenant->wanted &= ~(1U << kind);
    tenant->running = true;
    tenant->job_started_us = now_us;
    requeue(&daemon->schedule, tenant);

    job->kind = kind;
    job->cancelled = false;
    job->has_nested = tenant->has_nested;
    job->layout = daemon->layout;
    job->layout->references++;
    memcpy(job->visitors, tenant->scan.visitors, sizeof(job->visitors));
    steps[kind].prepare(daemon, tenant);
    workers_start(daemon->workers, job, now_us);
}

static bool start_urgent(struct daemon *daemon, uint64_t now_us)
{
    struct schedule *schedule = &daemon->schedule;
    struct tenant *tenant;
    unsigned waiting = 0;
    bool move;

    for (unsigned i = 0; i < URGENCY_CLASSES; i++)
        if (!TAILQ_EMPTY(&schedule->urgent[i]))
            waiting |= 1U << i;
    if (!waiting)
        return false;
    tenant = TAILQ_FIRST(&schedule->urgent[urgency_next(&schedule->turns, waiting) - 1]);
    move = (tenant->wanted & URGENT_KINDS) == URGENT_KINDS ? tenant->job.kind != JOB_MOVE
                                                           : tenant->wanted & 1U << JOB_MOVE;
    start(daemon, tenant, move ? JOB_MOVE : JOB_EVICT, now_us);
    return true;
}

static bool start_scan(struct daemon *daemon, uint64_t now_us)
{
    double budget = daemon->config->host.scan_cpu * SEC;
    struct schedule *schedule = &daemon->schedule;
    struct tenant *tenant;

    if (TAILQ_EMPTY(&schedule->scans) ||
        workers_running(daemon->workers, JOB_SCAN, sub_sat(now_us, BLOCKED_US)) >= MAX_SCANNING)
        return false;
    if (!credit_refill(&schedule->scan_credit, now_us, budget, scale_u64(2, budget) + 1)) {
        daemon->active = true;
        return false;
    }
    TAILQ_FOREACH (tenant, &schedule->scans, scan_link) {
        /* Its scans and its other jobs take turns. */
        if (!tenant->running && !(tenant->urgent_queue && tenant->job.kind == JOB_SCAN)) {
            start(daemon, tenant, JOB_SCAN, now_us);
            return true;
        }
    }
    return false;
}

void schedule_dispatch(struct daemon *daemon)
{
    uint64_t now = host_now_us();

    while (workers_running(daemon->workers, JOB_KINDS, sub_sat(now, BLOCKED_US)) < MAX_RUNNING &&
           workers_reserve(daemon->workers) &&
           (start_scan(daemon, now) || start_urgent(daemon, now)))
        ;
}

void schedule_collect(struct daemon *daemon)
{
    for (struct job *job; (job = workers_collect(daemon->workers));) {
        struct tenant *tenant = (void *)((char *)job - offsetof(struct tenant, job));

        tenant->running = false;
        sense_drop_layout(job->layout);
        if (job->kind == JOB_SCAN) {
            credit_spend(&daemon->schedule.scan_credit, job->cpu_us);
            daemon->scan_cpu_us += job->cpu_us;
        } else if (job->kind == JOB_EVICT) {
            daemon->swap_promised -= job->evict.eviction.swap_bytes;
        }
        if (tenant->gone) {
            roster_release(daemon, tenant);
            continue;
        }
        steps[job->kind].conclude(daemon, tenant);
        requeue(&daemon->schedule, tenant);
    }
}
