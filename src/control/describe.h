/* The controller's state as the status that users see. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

/* Leaves out who the tenant is. `zram_cost` is as in struct host_swap. */
struct tenant_status describe_tenant(const struct host *host, const struct tenant *tenant,
                                     double zram_cost);

void describe_nodes(const struct host *host, const struct node_plan plans[MAX_NODES],
                    const struct threshold headroom[MAX_NODES], struct status *status);
