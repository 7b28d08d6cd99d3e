/* Equilibria's two formulas for a tenant with local usage `n` over its protection `p`. */
#pragma once

#include <stdint.h>

/* d_scan = n_lru * (n - p) / n. Demotion is shared out in proportion to it. */
uint64_t overage_demotion(uint64_t n_lru, uint64_t n, uint64_t p);

/* p_scan / p_base = clamp((p / n)^4, 1/16, 1). */
double overage_throttle(uint64_t n, uint64_t p);
