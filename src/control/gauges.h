/* When to read a tenant's PSI and memory.stat, and what follows from them. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

/* Asks about each tenant in the readings, new ones included. */
void gauges_ask(const struct tenants *tenants, const struct readings *readings, bool observe,
                struct question *ret);

/* Takes in the answers. Returns whether a measurement is due and has had to wait. */
bool gauges_update(struct tenant *tenant, const struct readings *readings);

/* When a tick must have come, for offload's steps to keep their interval; or UNLIMITED. */
uint64_t gauges_deadline_us(const struct tenants *tenants);

/* Whether its memory is as it was when last read, and offload has nothing left to try. */
bool gauges_are_still(const struct tenant *tenant, const struct tenant_reading *reading);
