/*
 * Whose turn it is. Moves and evictions go by weighted round robin over the urgency classes. Scans
 * take turns, a slice each, so that no tenant's size delays another.
 */
#pragma once

#include "control/crew.h"
#include "control/queue.h"
#include "control/walk_budget.h"

struct schedule {
    struct queue queue;
    struct crew crew;
    struct walk_budget budget;
    bool held; /* at the last look, a job waited for the budget */
};

/* Starts the next job, whose request the caller fills in. NULL if none can start. */
struct assignment *schedule_next(struct schedule *schedule, const struct host *host);
