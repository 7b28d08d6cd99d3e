/* Glitter's adaptive eviction threshold. */
#pragma once

#include <stdint.h>

struct threshold_range {
    uint64_t lower, upper;
    unsigned reset_cycles; /* M */
    uint64_t slack;        /* how far growth may get ahead of eviction before it is a burst */
};

/*
 * The threshold for the next cycle. `alpha` is growth rate / eviction rate, and `beta` is this
 * cycle's miss rate / the last one's.
 */
uint64_t threshold_next(uint64_t threshold, struct threshold_range range, double alpha,
                        double beta);

/* A threshold that adapts from cycle to cycle, with its measurements. Zero to start. */
struct threshold {
    uint64_t margin;      /* upper - T, which keeps its meaning when the upper end changes */
    double eviction_rate; /* bytes a second while evicting; 0 until first measured */
    double miss_rate;
    uint64_t backlog; /* how far growth is ahead of eviction, up to the slack */
};

/* Takes in that `bytes` were evicted in `elapsed_us` of work. */
void threshold_measure(struct threshold *threshold, uint64_t bytes, uint64_t elapsed_us);

/* Ends a cycle. Rates are in bytes a second. */
void threshold_cycle(struct threshold *threshold, struct threshold_range range, double growth_rate,
                     double miss_rate, uint64_t elapsed_us);
