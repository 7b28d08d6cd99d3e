#include "control/queue.h"

void queue_init(struct queue *queue)
{
    for (unsigned i = 0; i < URGENCY_CLASSES; i++)
        TAILQ_INIT(&queue->urgent[i]);
    TAILQ_INIT(&queue->scans);
}

/* Puts a tenant in the queues that its wishes call for, and takes it out of the others. */
static void requeue(struct queue *queue, struct tenant *tenant)
{
    struct tenant_queue *urgent = &queue->urgent[tenant->trend.urgency - 1];
    struct turn *turn = &tenant->turn;
    bool scan = queue_has(tenant, JOB_SCAN);

    if (turn->job || !(queue_has(tenant, JOB_MOVE) || queue_has(tenant, JOB_EVICT)))
        urgent = NULL;
    if (turn->urgent_queue && turn->urgent_queue != urgent)
        TAILQ_REMOVE(turn->urgent_queue, tenant, turn.urgent_link);
    if (urgent && turn->urgent_queue != urgent)
        TAILQ_INSERT_TAIL(urgent, tenant, turn.urgent_link);
    turn->urgent_queue = urgent;

    /* It keeps its place in this one while another of its jobs runs. */
    if (turn->in_scan_queue && !scan)
        TAILQ_REMOVE(&queue->scans, tenant, turn.scan_link);
    if (scan && !turn->in_scan_queue)
        TAILQ_INSERT_TAIL(&queue->scans, tenant, turn.scan_link);
    turn->in_scan_queue = scan;
}

void queue_want(struct queue *queue, struct tenant *tenant, enum job_kind kind)
{
    tenant->turn.wanted |= 1U << kind;
    queue->urgent_work |= kind != JOB_SCAN;
    requeue(queue, tenant);
}

void queue_withdraw(struct queue *queue, struct tenant *tenant, unsigned kinds)
{
    tenant->turn.wanted &= ~kinds;
    requeue(queue, tenant);
}
