/* The tenants that wait for a worker. */
#pragma once

#include "control/tenant.h"
#include "policy/urgency.h"

struct queue {
    struct tenant_queue urgent[URGENCY_CLASSES]; /* with a move or an eviction waiting */
    struct tenant_queue scans;
    struct urgency_turns turns;
    bool urgent_work; /* a move or an eviction was wanted since the last tick ended */
};

void queue_init(struct queue *queue);

static inline bool queue_has(const struct tenant *tenant, enum job_kind kind)
{
    return tenant->turn.wanted & 1U << kind;
}

void queue_want(struct queue *queue, struct tenant *tenant, enum job_kind kind);

/* Also puts the tenant where it belongs after its job has started or ended. */
void queue_withdraw(struct queue *queue, struct tenant *tenant, unsigned kinds);
