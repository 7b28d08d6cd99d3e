/* Divides one local node among the claims on it. */
#pragma once

#include "plan.h"

/*
 * Sets each claim's share. `capacity` goes, in this order, to:
 *   1. protection, as far as a tenant has memory to fill it; the rest is lent;
 *   2. memory in use beyond that, by weight;
 *   3. idle pages that are local already, cut in proportion to the overage;
 *   4. used slow pages on top of those, by weight.
 * `early_headroom` stays free at the cost of 3 and 4 only. Returns whether the node is contended.
 */
bool share_node(struct claim *claims, size_t count, uint64_t capacity, uint64_t early_headroom);
