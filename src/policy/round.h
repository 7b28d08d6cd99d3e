/* From shares to one round of moves, within the rates and the free memory that there are. */
#pragma once

#include "plan.h"
#include "snapshot.h"

/* The most that one order moves each way. A judgement: short rounds keep each plan fresh. */
#define ORDER_MAX_BYTES (32ULL << 20)

/* What is left for this round. */
struct move_budget {
    uint64_t credit;
    uint64_t slow_room[MAX_NODES];
};

struct move_budget round_budget(const struct snapshot *snapshot);

/* Gives orders for one node, whose shares are in plan->claims, and says why for each tenant. */
void round_for_node(const struct snapshot *snapshot, struct plan *plan, unsigned node,
                    struct move_budget *budget);
