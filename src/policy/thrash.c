#include "policy/thrash.h"

#define MIN_THRESHOLD (256 * KIB)     /* bytes a second; a judgement: two of the smallest moves */
#define MIN_LIMIT (MIN_THRESHOLD / 4) /* so that a tenant can always get under it */
#define RECENT_PERIODS 0x1f           /* five: room for LASTING_PERIODS and a lull or two */
#define LASTING_PERIODS 3 /* one move of a hot set can straddle two periods, but not three */

/*
 * A thousandth of local usage a second: for the paper's 10 GB, its "thousands of pages". But a
 * throttled tenant may promote only a sixteenth of the normal rate, and must be able to pass it.
 */
uint64_t thrash_threshold(uint64_t local_bytes, uint64_t normal_rate)
{
    return max_u64(min_u64(local_bytes / 1000, normal_rate / 64), MIN_THRESHOLD);
}

static bool is_steady(const struct thrash *thrash, const struct thrash_period *period)
{
    uint64_t larger = max_u64(thrash->active_bytes, period->active_bytes);
    uint64_t change = larger - min_u64(thrash->active_bytes, period->active_bytes);

    return change <= max_u64(larger / 2, period->footprint_bytes / 20) &&
           period->freed_bytes <= period->footprint_bytes / 10;
}

static uint8_t push(uint8_t periods, bool latest)
{
    return (uint8_t)((periods << 1 | latest) & RECENT_PERIODS);
}

void thrash_update(struct thrash *thrash, const struct thrash_period *period, uint64_t normal_rate)
{
    uint64_t threshold =
        mul_div(thrash_threshold(period->local_bytes, normal_rate), period->elapsed_us, SEC);
    uint64_t promoted_rate = mul_div(period->promoted_bytes, SEC, period->elapsed_us);
    bool steady = is_steady(thrash, period), thrashing;

    /* Once the hot set stands still, the last demotions are the way out and not more thrash. */
    thrash->moved_on = push(thrash->moved_on, period->woken_bytes > threshold);
    thrashing = period->thrash_bytes > threshold && (thrash->moved_on & 3);
    thrash->thrashed = push(thrash->thrashed, thrashing);
    thrash->active_bytes = period->active_bytes;

    if (thrashing && steady &&
        (thrash->limit != UNLIMITED || __builtin_popcount(thrash->thrashed) >= LASTING_PERIODS)) {
        /* Half of the rate that it reached: half of a far higher allowance would change nothing. */
        uint64_t reached = min_u64(thrash->limit, promoted_rate);

        thrash->limit = max_u64(reached / 2, MIN_LIMIT);
    } else if (thrash->limit != UNLIMITED) {
        /* A limit that has long held nothing back is as good as the normal rate. */
        bool idle = !thrash->thrashed && promoted_rate < thrash->limit / 5;

        thrash->limit = thrash->limit < normal_rate / 2 && !idle ? thrash->limit * 2 : UNLIMITED;
    }
}
