/* Turns what offload and early eviction want into evict jobs, and books what left. */
#pragma once

#include "control/queue.h"
#include "control/swap_room.h"

void evictions_decide(struct swap_room *room, const struct host *host, struct tenant *tenant,
                      struct queue *queue);

struct evict_request evictions_prepare(struct swap_room *room, const struct host *host,
                                       const struct tenant *tenant);

/* Returns whether new figures are wanted at once. */
bool evictions_conclude(struct queue *queue, const struct assignment *job,
                        const struct result *result);
