/* A token bucket. */
#pragma once

#include "arch.h"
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

/* For moves: a second's worth may build up, and always enough for a huge page each way. */
static inline uint64_t credit_for_moves(struct credit *credit, uint64_t now_us, uint64_t rate)
{
    return credit_refill(credit, now_us, (double)rate, max_u64(rate, 2 * HUGE_BYTES));
}

/* For scans, in microseconds of CPU time, of which `cpu` is the part that they may take. */
static inline uint64_t credit_for_scans(struct credit *credit, uint64_t now_us, double cpu)
{
    return credit_refill(credit, now_us, cpu * SEC, scale_u64(2 * SEC, cpu) + 1);
}

static inline void credit_spend(struct credit *credit, uint64_t amount)
{
    credit->balance -= (double)amount;
}
