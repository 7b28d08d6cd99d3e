/* When to read a tenant's PSI and memory.stat, and what follows from them. */
#pragma once

#include "control/host.h"
#include "control/tenant.h"

/* Asks about each tenant in the readings, new ones included. */
void gauges_ask(const struct tenants *tenants, const struct readings *readings, bool observe,
                struct question *ret);

/* Takes in the answers. Returns whether a measurement is due and has had to wait. */
bool gauges_update(struct tenant *tenant, const struct tenant_reading *reading, uint64_t now_us);
