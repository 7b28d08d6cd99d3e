#include "control/crew.h"

/* With no CPU time used. A judgement: a worker on a crowded host gets the CPU well within this. */
#define BLOCKED_US (3 * SEC)
#define EVICT_BLOCKED_US (5 * BLOCKED_US) /* it may be waiting for a slow disk */
/* Slices are in CPU time, so a tenant that makes every call wait a little could stretch one. */
#define LONGEST_JOB_US (20 * SEC)

/* Jobs that are not blocked. A judgement: scans take half, so a move need never wait for one. */
#define MAX_RUNNING 4
#define MAX_SCANNING (MAX_RUNNING / 2)
/* Jobs, blocked or not. Half of the workers are kept for moves when swap hangs, or tenants do. */
#define MAX_EVICTING (MAX_WORKERS / 2)
#define MAX_ABANDONED (MAX_WORKERS / 2)
#define MAX_ABANDONED_EACH 2 /* one can be bad luck; then all its processes are left alone */

#define FOR_EACH_JOB(job, crew)                                                                    \
    for (__typeof__ (&(crew)->jobs[0])(job) = (crew)->jobs; (job) < (crew)->jobs + MAX_WORKERS;    \
         (job)++)

static bool is_blocked(const struct assignment *job, uint64_t now_us)
{
    return job->running && now_us > job->active_us + BLOCKED_US;
}

/* The visitor that the job is in, or NULL if it is in none. */
static const struct visit *visitor_of(const struct assignment *job)
{
    for (unsigned i = 0; i < MAX_VISITORS && job->order.visitors[i]; i++)
        if (job->order.visitors[i] == job->seen.inside)
            return &job->visitors.list[i];
    return NULL;
}

static unsigned count_abandoned(const struct crew *crew)
{
    unsigned count = 0;

    FOR_EACH_JOB (job, crew)
        count += job->running && job->abandoned;
    return count;
}

void crew_watch(struct crew *crew, const struct worker_reading seen[MAX_WORKERS], uint64_t now_us)
{
    FOR_EACH_JOB (job, crew) {
        if (!job->running)
            continue;
        if (seen[job->order.worker].cpu_us != job->seen.cpu_us)
            job->active_us = now_us;
        job->seen = seen[job->order.worker];
        job->cancelled |= now_us >= job->started_us + LONGEST_JOB_US;
    }
}

static bool may_abandon(const struct crew *crew, const struct assignment *job, uint64_t now_us)
{
    return !job->order.hands_off && count_abandoned(crew) < MAX_ABANDONED &&
           (job->order.kind != JOB_EVICT || now_us > job->active_us + EVICT_BLOCKED_US);
}

struct tenant *crew_abandon(struct crew *crew, uint64_t now_us)
{
    FOR_EACH_JOB (job, crew) {
        if (!is_blocked(job, now_us) || !job->tenant || job->abandoned)
            continue;
        /* A visitor is another tenant's process, so this one neither waits for it nor is blamed. */
        job->blamed = !visitor_of(job);
        if (job->blamed && !may_abandon(crew, job, now_us))
            continue;
        job->abandoned = job->cancelled = true;
        job->tenant->turn.job = NULL;
        job->tenant->turn.abandoned_jobs += job->blamed;
        return job->tenant;
    }
    return NULL;
}

bool crew_has_room(const struct crew *crew, enum job_kind kind, uint64_t now_us)
{
    unsigned all = 0, running = 0, scanning = 0, evicting = 0;

    FOR_EACH_JOB (job, crew) {
        bool runs = job->running && !is_blocked(job, now_us);

        all += job->running;
        running += runs;
        scanning += runs && job->order.kind == JOB_SCAN;
        evicting += job->running && job->order.kind == JOB_EVICT;
    }
    return all < MAX_WORKERS && running < MAX_RUNNING &&
           (kind != JOB_SCAN || scanning < MAX_SCANNING) &&
           (kind != JOB_EVICT || evicting < MAX_EVICTING);
}

/* A tenant that blocks a worker sends no more visitors, or it could block them all that way. */
static bool may_visit(const struct crew *crew, unsigned home, uint64_t now_us)
{
    FOR_EACH_JOB (job, crew) {
        const struct visit *visitor = is_blocked(job, now_us) ? visitor_of(job) : NULL;

        if (is_blocked(job, now_us) && (visitor ? visitor->slot : job->order.slot) == home)
            return false;
    }
    return count_abandoned(crew) < MAX_ABANDONED;
}

struct assignment *crew_start(struct crew *crew, struct tenant *tenant, enum job_kind kind,
                              uint64_t now_us)
{
    struct assignment *job = crew->jobs;

    while (job->running)
        job++;
    *job = (struct assignment){
        .running = true,
        .tenant = tenant,
        .order.kind = kind,
        .order.worker = (unsigned)(job - crew->jobs),
        .order.slot = tenant->slot,
        .order.hands_off = tenant->turn.abandoned_jobs >= MAX_ABANDONED_EACH,
        .started_us = now_us,
        .active_us = now_us,
    };
    for (unsigned i = 0; i < MAX_VISITORS && tenant->visitors.list[i].pid; i++)
        if (may_visit(crew, tenant->visitors.list[i].slot, now_us)) {
            job->order.visitors[job->visitors.met] = tenant->visitors.list[i].pid;
            job->visitors.list[job->visitors.met++] = tenant->visitors.list[i];
        }
    FOR_EACH_JOB (other, crew)
        if (is_blocked(other, now_us))
            job->order.shunned[other->order.worker] = other->seen.inside;
    tenant->turn.last_kind = kind;
    return tenant->turn.job = job;
}

struct tenant *crew_finish(struct assignment *job)
{
    struct tenant *tenant = job->tenant;

    job->running = false;
    if (!tenant)
        return NULL;
    if (!job->abandoned) {
        tenant->turn.job = NULL;
        return tenant;
    }
    /* The process that its scans left out is back. */
    tenant->turn.abandoned_jobs -= job->blamed;
    pace_hurry(&tenant->scan.pace);
    return NULL;
}

void crew_forget(struct crew *crew, const struct tenant *tenant)
{
    FOR_EACH_JOB (job, crew)
        if (job->tenant == tenant) {
            job->tenant = NULL;
            job->cancelled = true;
        }
}

uint32_t crew_cancelled(const struct crew *crew)
{
    uint32_t workers = 0;

    FOR_EACH_JOB (job, crew)
        workers |= (uint32_t)(job->running && job->cancelled) << job->order.worker;
    return workers;
}

unsigned crew_count_blocked(const struct crew *crew, uint64_t now_us)
{
    unsigned count = 0;

    FOR_EACH_JOB (job, crew)
        count += is_blocked(job, now_us);
    return count;
}

bool crew_blames(const struct tenant *tenant, uint64_t now_us)
{
    return tenant->turn.abandoned_jobs ||
           (tenant->turn.job && is_blocked(tenant->turn.job, now_us));
}
