/* Starts each tenant's passes when they are due, and takes in what they find. */
#pragma once

#include "control/host.h"
#include "control/queue.h"

/* Whether the tenant is scanned at all. */
bool scans_cover(const struct host *host, const struct tenant *tenant);

/* Returns whether some tenant is being sampled, or will be within a second. */
bool scans_decide(const struct host *host, const struct tenants *tenants, struct queue *queue);

struct scan_request scans_prepare(const struct host *host, struct tenant *tenant);

/* Returns whether a tenant that was at rest now needs sampling. */
bool scans_conclude(const struct host *host, struct tenant *tenant, const struct result *result,
                    struct queue *queue);

/* Gives up the pass that is under way, and samples again soon. */
void scans_restart(struct scan_state *scan);
