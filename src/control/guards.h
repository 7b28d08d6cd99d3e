/* What the kernel does for tierd between two ticks: tripwires, strict_bound, memory.low, thrash. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"
#include "orders.h"

/* Returns whether some tenant's part of memory.low has changed. */
bool guards_order(const struct host *host, const struct tenants *tenants,
                  const struct node_plan nodes[MAX_NODES], struct orders *orders);
