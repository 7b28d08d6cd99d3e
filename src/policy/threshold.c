#include "policy/threshold.h"

#include "units.h"

#define LEAST_MEASURED_BYTES MIB /* a judgement: a smaller eviction is mostly fixed cost */
/* Bytes a second; a judgement. It keeps beta near 1 while there are few misses. */
#define MISS_NOISE (256.0 * KIB)

uint64_t threshold_next(uint64_t threshold, struct threshold_range range, double alpha, double beta)
{
    uint64_t lowered;

    if (alpha <= 1) {
        uint64_t step = (range.upper - range.lower + range.reset_cycles - 1) / range.reset_cycles;

        return min_u64(add_sat(threshold, step), range.upper);
    }
    lowered = max_u64(scale_u64(threshold, 1 / alpha), range.lower);
    if (beta <= 1)
        return lowered;
    /* The paper divides by this factor, but its text puts the result between T' and T. */
    return min_u64(threshold, scale_u64(lowered, (1 - alpha) / beta + alpha));
}

void threshold_measure(struct threshold *threshold, uint64_t bytes, uint64_t elapsed_us)
{
    double rate;

    if (bytes < LEAST_MEASURED_BYTES || !elapsed_us)
        return;
    rate = (double)bytes * SEC / (double)elapsed_us;
    threshold->eviction_rate =
        threshold->eviction_rate > 0 ? (3 * threshold->eviction_rate + rate) / 4 : rate;
}

/*
 * Memory is allocated in lumps, and over one short cycle a lump looks like fast growth. So growth
 * counts as faster than eviction only once it has got further ahead than the slack.
 */
static double alpha_of(struct threshold *threshold, uint64_t slack, double growth_rate,
                       uint64_t elapsed_us)
{
    uint64_t backlog =
        sub_sat(add_sat(threshold->backlog, scale_u64(elapsed_us, growth_rate / SEC)),
                scale_u64(elapsed_us, threshold->eviction_rate / SEC));

    if (threshold->eviction_rate <= 0)
        return 0;
    threshold->backlog = min_u64(backlog, slack);
    return backlog > slack ? growth_rate / threshold->eviction_rate : 0;
}

void threshold_cycle(struct threshold *threshold, struct threshold_range range, double growth_rate,
                     double miss_rate, uint64_t elapsed_us)
{
    double alpha = alpha_of(threshold, range.slack, growth_rate, elapsed_us);
    double beta = (miss_rate + MISS_NOISE) / (threshold->miss_rate + MISS_NOISE);
    uint64_t now = max_u64(sub_sat(range.upper, threshold->margin), range.lower);

    threshold->margin = range.upper - threshold_next(now, range, alpha, beta);
    threshold->miss_rate = miss_rate;
}
