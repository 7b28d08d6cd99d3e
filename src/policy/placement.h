/* The placement decision: each tenant's share of local memory, and the next moves towards it. */
#pragma once

#include "plan.h"
#include "snapshot.h"

void placement_plan(const struct snapshot *snapshot, struct plan *plan);
