/* Early eviction: reclaim ahead of memory.high or memory.max, so that growth does not block. */
#pragma once

#include "control/swap_room.h"

void early_decide(struct swap_room *room, const struct host *host, struct tenant *tenant);

/* How much one evict job may be asked for, by how fast the last ones went. */
uint64_t early_slice_bytes(const struct tenant *tenant);

/* Learns from any evict job, once it has been booked. `tried` is as for offloading_conclude(). */
void early_conclude(const struct assignment *job, const struct result *result,
                    struct attempt attempt, bool tried);
