#include "control/schedule.h"

static struct assignment *start(struct schedule *schedule, struct tenant *tenant,
                                enum job_kind kind, uint64_t now_us)
{
    struct assignment *job = crew_start(&schedule->crew, tenant, kind, now_us);

    job->order.walk_cpu_us = walk_budget_slice_us(kind);
    queue_withdraw(&schedule->queue, tenant, 1U << kind);
    return job;
}

static struct assignment *next_scan(struct schedule *schedule, uint64_t now_us)
{
    struct tenant *tenant;

    TAILQ_FOREACH (tenant, &schedule->queue.scans, turn.scan_link) {
        const struct turn *turn = &tenant->turn;

        /* Its scans and its other jobs take turns. */
        if (!turn->job && !(turn->urgent_queue && turn->last_kind == JOB_SCAN) &&
            walk_budget_allows(&schedule->budget, tenant, true))
            return start(schedule, tenant, JOB_SCAN, now_us);
    }
    return NULL;
}

/* The first of a class that the budget allows, or NULL. */
static struct tenant *first_allowed(struct schedule *schedule, const struct tenant_queue *class)
{
    struct tenant *tenant;

    TAILQ_FOREACH (tenant, class, turn.urgent_link) {
        if (walk_budget_allows(&schedule->budget, tenant, false))
            break;
        schedule->held = true;
    }
    return tenant;
}

static struct assignment *next_urgent(struct schedule *schedule, uint64_t now_us)
{
    struct queue *queue = &schedule->queue;

    for (;;) {
        struct tenant *first[URGENCY_CLASSES], *tenant;
        unsigned waiting = 0;

        for (unsigned i = 0; i < URGENCY_CLASSES; i++)
            waiting |= (unsigned)!!(first[i] = first_allowed(schedule, &queue->urgent[i])) << i;
        if (!waiting)
            return NULL;
        tenant = first[urgency_next(&queue->turns, waiting) - 1];
        /* Its moves and evictions take turns too. */
        if (queue_has(tenant, JOB_MOVE) &&
            !(queue_has(tenant, JOB_EVICT) && tenant->turn.last_kind == JOB_MOVE))
            return start(schedule, tenant, JOB_MOVE, now_us);
        if (crew_has_room(&schedule->crew, JOB_EVICT, now_us))
            return start(schedule, tenant, JOB_EVICT, now_us);
        queue_withdraw(queue, tenant, 1U << JOB_EVICT);
    }
}

struct assignment *schedule_next(struct schedule *schedule, const struct host *host)
{
    bool has_credit = walk_budget_refill(&schedule->budget, host);
    struct assignment *job = NULL;

    schedule->held = !has_credit && !TAILQ_EMPTY(&schedule->queue.scans);
    if (has_credit && crew_has_room(&schedule->crew, JOB_SCAN, host->now_us))
        job = next_scan(schedule, host->now_us);
    if (!job && crew_has_room(&schedule->crew, JOB_MOVE, host->now_us))
        job = next_urgent(schedule, host->now_us);
    return job;
}
