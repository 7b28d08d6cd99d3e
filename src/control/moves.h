/* Gives the placement policy its snapshot, hands out its orders, and books what came of them. */
#pragma once

#include "control/host.h"
#include "control/queue.h"
#include "snapshot.h"

struct moves {
    struct tenant_snapshot *views; /* like the plan's arrays, with room for each tenant */
    size_t room;
    struct plan plan;
    struct credit credit;
    uint64_t dip_us[MAX_NODES];     /* since when the plan has said so, or 0 */
    struct backoff full[MAX_NODES]; /* a slow node refused pages, though it seemed to have room */
    size_t rounds;
    uint64_t round_us;
    unsigned open; /* orders of this round that have not ended */
    bool round_moved;
};

void moves_decide(struct moves *moves, const struct host *host, const struct tenants *tenants,
                  const struct threshold headroom[MAX_NODES], struct queue *queue);

struct move_request moves_prepare(const struct host *host, struct tenant *tenant, bool has_swap);

/* Returns whether a new plan is wanted at once. */
bool moves_conclude(struct moves *moves, const struct assignment *job, const struct result *result);

void moves_release(struct moves *moves);
