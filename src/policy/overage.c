#include "policy/overage.h"

#include "units.h"

/* The paper prints min(.., 1/16), but its text makes 1/16 the floor. */
#define THROTTLE_FLOOR (1.0 / 16)

uint64_t overage_demotion(uint64_t n_lru, uint64_t n, uint64_t p)
{
    return mul_div(n_lru, sub_sat(n, p), n);
}

double overage_throttle(uint64_t n, uint64_t p)
{
    double ratio = n > p ? (double)p / (double)n : 1;
    double throttle = ratio * ratio * ratio * ratio;

    return throttle < THROTTLE_FLOOR ? THROTTLE_FLOOR : throttle;
}
