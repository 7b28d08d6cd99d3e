/* A histogram of request times, exact to about 3%. */
#pragma once

#include <stdint.h>

#define LATENCY_STEP_BITS 5 /* 32 buckets for each power of two */

struct latency {
    uint64_t requests, longest_ns;
    uint32_t buckets[64 << LATENCY_STEP_BITS];
};

void latency_add(struct latency *latency, uint64_t ns);

/* The time within which this fraction of requests ended; 0 if there were none. */
uint64_t latency_percentile_ns(const struct latency *latency, double fraction);

/* For work that is not a request, or is more than one. */
void latency_note_wait(struct latency *latency, uint64_t ns);
