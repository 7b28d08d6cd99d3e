/*
 * Some pages cannot be named, so the kernel's reclaim must choose them. It goes by the accessed
 * bits, which scans clear. With one tier, heat serves eviction alone, so scans can stand back for
 * it.
 */
#pragma once

#include "control/host.h"
#include "control/queue.h"

void handover_decide(const struct host *host, struct tenant *tenant);

/* Whether no pass is to start. */
bool handover_holds_scans(const struct tenant *tenant, uint64_t now_us);

/* Whether offload may have reclaim take mapped pages: those in use have had time to show it. */
bool handover_allows_reclaim(const struct host *host, const struct tenant *tenant);

/* After a job that tried to evict. Returns whether it came up short only for want of that. */
bool handover_conclude(const struct assignment *job, const struct result *result, bool in_vain);
