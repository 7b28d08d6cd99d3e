/* Measures how fast things change, and adapts the Glitter paper's thresholds and urgency to it. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

/* The shortest over which a rate is taken. A judgement: two active ticks, less their jitter. */
#define CYCLE_US (400 * MSEC)

struct trends {
    uint64_t cycle_us;
    unsigned urgency;                     /* the most urgent class on the host */
    struct threshold headroom[MAX_NODES]; /* of each local node */
};

void trends_update(struct trends *trends, const struct host *host, const struct tenants *tenants,
                   const struct node_plan nodes[MAX_NODES]);

/* Takes in how fast a move job demoted. */
void trends_moved(struct trends *trends, const struct assignment *job, const struct result *result);
