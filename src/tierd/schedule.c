/*
 * Gives jobs to workers. Moves and evictions go by weighted round robin over the urgency classes.
 * Scans take turns, a slice each, within their CPU budget, so no tenant's size delays another.
 *
 * A job that stays blocked is abandoned: its tenant goes on with new jobs, which shun the process
 * that the worker is blocked on. Otherwise one stuck process would let a tenant keep all the local
 * memory that it likes.
 */
#include <stddef.h>
#include <string.h>

#include "tierd/daemon.h"

#define MAX_RUNNING 4 /* not counting those that are blocked */
#define MAX_SCANNING 2
/* Counting those that are blocked, as all are when swap hangs; moves must go on then. */
#define MAX_EVICTING (MAX_WORKERS / 2)
/* Slices are in CPU time, so a tenant that makes every call wait a little could stretch one. */
#define LONGEST_JOB_US (20 * SEC)
#define MAX_ABANDONED_EACH 2    /* after which a tenant's processes are all left alone */
#define OVERRUN_US (200 * MSEC) /* of CPU: twice a scan's slice */
#define URGENT_KINDS (1U << JOB_MOVE | 1U << JOB_EVICT)

static const struct {
    void (*prepare)(struct daemon *daemon, struct tenant *tenant);
    void (*conclude)(struct daemon *daemon, struct tenant *tenant);
    uint64_t patience_us; /* with a job that is blocked */
} steps[JOB_KINDS] = {
    [JOB_MOVE] = {moves_prepare, moves_conclude, BLOCKED_US},
    /* It may be waiting for a slow disk. */
    [JOB_EVICT] = {evictions_prepare, evictions_conclude, 5 * BLOCKED_US},
    [JOB_SCAN] = {scans_prepare, scans_conclude, BLOCKED_US},
};

static struct tenant *tenant_of(struct job *job)
{
    return (void *)((char *)job - offsetof(struct tenant, job));
}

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
    workers_blocked_on(daemon->workers, sub_sat(now_us, BLOCKED_US), job->shunned);
    job->hands_off = tenant->abandoned_jobs >= MAX_ABANDONED_EACH;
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
    if (!move && workers_running(daemon->workers, JOB_EVICT, 0) >= MAX_EVICTING)
        schedule_cancel(daemon, tenant, JOB_EVICT);
    else
        start(daemon, tenant, move ? JOB_MOVE : JOB_EVICT, now_us);
    return true;
}

/*
 * Listing a tenant's cgroups and processes cannot be cut into slices. What a scan takes beyond its
 * slice is paid off from half of the budget, and only the tenants that overran wait for that.
 */
static void charge_scan(struct schedule *schedule, struct tenant *tenant)
{
    uint64_t excess = sub_sat(tenant->job.cpu_us, OVERRUN_US);

    credit_spend(&schedule->scan_credit, tenant->job.cpu_us - excess);
    schedule->scan_debt_us += excess;
    tenant->scan_overran = excess > 0;
}

static bool refill_scan_credit(struct schedule *schedule, double cpu, uint64_t now_us)
{
    struct credit *credit = &schedule->scan_credit;
    uint64_t repaid =
        min_u64(schedule->scan_debt_us, scale_u64(sub_sat(now_us, credit->updated_us), cpu / 2));

    schedule->scan_debt_us -= repaid;
    credit_spend(credit, repaid);
    return credit_for_scans(credit, now_us, cpu);
}

static bool start_scan(struct daemon *daemon, uint64_t now_us)
{
    struct schedule *schedule = &daemon->schedule;
    struct tenant *tenant;

    if (TAILQ_EMPTY(&schedule->scans) ||
        workers_running(daemon->workers, JOB_SCAN, sub_sat(now_us, BLOCKED_US)) >= MAX_SCANNING)
        return false;
    if (!refill_scan_credit(schedule, daemon->config->host.scan_cpu, now_us)) {
        daemon->active = true;
        return false;
    }
    TAILQ_FOREACH (tenant, &schedule->scans, scan_link) {
        if (tenant->scan_overran && schedule->scan_debt_us)
            continue;
        /* Its scans and its other jobs take turns. */
        if (!tenant->running && !(tenant->urgent_queue && tenant->job.kind == JOB_SCAN)) {
            start(daemon, tenant, JOB_SCAN, now_us);
            return true;
        }
    }
    return false;
}

static void watch_jobs(struct daemon *daemon, uint64_t now_us)
{
    workers_watch(daemon->workers, now_us);
    for (unsigned i = 0; i < MAX_WORKERS; i++) {
        struct job *job = workers_job(daemon->workers, i);
        struct tenant *tenant = job ? tenant_of(job) : NULL;

        if (!tenant || tenant->gone)
            continue;
        if (now_us >= tenant->job_started_us + LONGEST_JOB_US)
            job->cancelled = true;
        if (sub_sat(now_us, workers_active_us(daemon->workers, job)) >
                steps[job->kind].patience_us &&
            !job->hands_off)
            roster_abandon_job(daemon, tenant);
    }
}

bool schedule_is_blocked(const struct daemon *daemon, const struct tenant *tenant)
{
    return tenant->abandoned_jobs ||
           (tenant->running &&
            sub_sat(daemon->now_us, workers_active_us(daemon->workers, &tenant->job)) > BLOCKED_US);
}

void schedule_dispatch(struct daemon *daemon)
{
    uint64_t now = host_now_us();

    watch_jobs(daemon, now);
    while (workers_running(daemon->workers, JOB_KINDS, sub_sat(now, BLOCKED_US)) < MAX_RUNNING &&
           workers_reserve(daemon->workers) &&
           (start_scan(daemon, now) || start_urgent(daemon, now)))
        ;
}

void schedule_collect(struct daemon *daemon)
{
    for (struct job *job; (job = workers_collect(daemon->workers));) {
        struct tenant *tenant = tenant_of(job);

        tenant->running = false;
        sense_drop_layout(job->layout);
        if (job->kind == JOB_SCAN) {
            charge_scan(&daemon->schedule, tenant);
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
