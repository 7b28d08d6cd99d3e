#include "latency.h"

#include "units.h"

#define STEPS (UINT64_C(1) << LATENCY_STEP_BITS)

void latency_add(struct latency *latency, uint64_t ns)
{
    uint64_t shift = (uint64_t)(63 - __builtin_clzll(ns | STEPS) - LATENCY_STEP_BITS);

    latency->buckets[shift * STEPS + (ns >> shift)]++;
    latency->requests++;
}

uint64_t latency_percentile_ns(const struct latency *latency, double fraction)
{
    uint64_t count = 0;

    for (uint64_t bucket = 0; bucket < ARRAY_SIZE(latency->buckets); bucket++) {
        count += latency->buckets[bucket];
        if ((double)count >= fraction * (double)latency->requests) {
            uint64_t shift = sub_sat(bucket / STEPS, 1);

            return (bucket - shift * STEPS) << shift;
        }
    }
    return 0;
}

void latency_note_wait(struct latency *latency, uint64_t ns)
{
    latency->longest_ns = max_u64(latency->longest_ns, ns);
}
