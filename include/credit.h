/* A token bucket. */
#pragma once

#include "units.h"

struct credit {
    double balance; /* negative after spending more than there was */
    uint64_t updated_us;
};

/* Adds `rate` a second for the time since the last call, up to `cap`. Returns what may be spent. */
static inline uint64_t credit_refill(struct credit *credit, uint64_t now_us, double rate,
                                     uint64_t cap)
{
    credit->balance += rate * (double)sub_sat(now_us, credit->updated_us) / SEC;
    credit->updated_us = now_us;
    if (credit->balance > (double)cap)
        credit->balance = (double)cap;
    return scale_u64(1, credit->balance);
}

static inline void credit_spend(struct credit *credit, uint64_t amount)
{
    credit->balance -= (double)amount;
}
