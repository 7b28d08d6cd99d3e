/* Tells BPF when to wake the loop, whom to hold back, and what counts as thrash. */
#pragma once

#include "kernel/probes.h"
#include "orders.h"

void tripwires_arm(struct probes *probes, const struct orders *orders,
                   const struct readings *readings);
