#include "policy/focus.h"

#include <math.h>

#include "arch.h"
#include "policy/exchange.h"
#include "units.h"

/* In a guest, right for a program that makes some millions of accesses a second to 400 MiB. */
#define FIRST_WINDOW_US (48 * MSEC)
#define SHORTEST_WINDOW_US TABLE_ENTRIES /* a microsecond for a huge page */
/* A judgement: past this, a glimpse holds its worker up, and samples tell nearly as much. */
#define LONGEST_WINDOW_US (50 * MSEC)
/*
 * A pass waits once for each read of the page tables, and by judgement may wait this long in all.
 * Small pages are seldom used often enough to show in less than the least.
 */
#define READ_BYTES (64 * MIB)
#define MOST_WAIT_US (2 * SEC)
#define LEAST_SMALL_WINDOW_US (2 * MSEC)
#define MOST_CHANGE 8.0 /* a factor: where all or none were touched, a pass tells only the way */
/*
 * The part of the busy pages to aim to see. Wherever the cut is, it matters most to find the
 * busiest pages, and in the model a longer window promotes more of the others by luck.
 */
#define LEAST_PART 0.15
#define MOST_PART 0.35
/* Passes: two to grade the pages, and four to test the grades on few huge ones. */
#define PATIENCE 6
/* After giving up. A judgement, and so long that tries in vain take at most 0.5% of a CPU. */
#define RETRY_US (30 * SEC)
#define RETRY_COST_FACTOR 200
#define CROWDED_PART 64 /* of the local bytes in use; a judgement */

static uint64_t hot_bytes(const struct heat_profile *heat, enum tier tier, unsigned from)
{
    uint64_t bytes = 0;

    for (unsigned node = 0; node < MAX_NODES; node++)
        bytes += heat_bytes_from(heat->bytes[node][tier], from);
    return bytes;
}

static uint64_t longest_window_us(const struct heat_profile *heat)
{
    uint64_t hot = hot_bytes(heat, TIER_LOCAL, HEAT_HOT) + hot_bytes(heat, TIER_SLOW, HEAT_HOT);

    return clamp_u64(mul_div(MOST_WAIT_US, READ_BYTES, hot), 1, LONGEST_WINDOW_US);
}

/* A huge page gets 1/512 of the window, so that all pages compete by accesses a byte. */
void focus_plan(struct focus *focus, const struct heat_profile *heat, uint64_t room_bytes,
                uint64_t now_us, struct pass *pass)
{
    uint64_t local = hot_bytes(heat, TIER_LOCAL, HEAT_IDLE + 1), longest = longest_window_us(heat);
    uint64_t left_out = sub_sat(hot_bytes(heat, TIER_SLOW, HEAT_HOT),
                                room_bytes + hot_bytes(heat, TIER_LOCAL, HEAT_UNUSED) - local);

    if (!local || left_out <= local / CROWDED_PART || now_us < focus->retry_us)
        return;
    if (!focus->window_us)
        focus->window_us = FIRST_WINDOW_US;
    if (longest >= LEAST_SMALL_WINDOW_US)
        pass->window_us[false] = min_u64(focus->window_us, longest);
    if (heat->has_huge_pages)
        pass->window_us[true] = min_u64(focus->window_us / TABLE_ENTRIES, longest);
}

/* The factor by which the window is too short. */
static double misfit(const struct heat_profile *heat, const struct pass_outcome *outcome)
{
    double local = (double)hot_bytes(heat, TIER_LOCAL, HEAT_BUSY_LOW);
    double cut = local / (local + (double)hot_bytes(heat, TIER_SLOW, HEAT_BUSY_LOW) + 1);
    double seen = (double)outcome->glimpsed_touched_bytes / (double)outcome->glimpsed_bytes;
    double factor = log1p(-fmin(fmax(cut, LEAST_PART), MOST_PART)) / log1p(-seen);

    return seen > 0 ? fmin(fmax(factor, 1 / MOST_CHANGE), MOST_CHANGE) : MOST_CHANGE;
}

bool focus_passed(struct focus *focus, const struct heat_profile *heat,
                  const struct pass_outcome *outcome, uint64_t now_us)
{
    /* With small pages at the longest window, a longer one would favour huge pages over them. */
    bool all_huge = outcome->glimpsed_huge_bytes > outcome->glimpsed_bytes / 8 * 7;
    uint64_t longest = longest_window_us(heat) * (all_huge ? TABLE_ENTRIES : 1);
    uint64_t was = focus->window_us;

    if (outcome->glimpsed_bytes)
        focus->window_us =
            max_u64(min_u64(scale_u64(was, misfit(heat, outcome)), longest), SHORTEST_WINDOW_US);
    focus->sees_skew = exchange_sees_skew(heat);
    if (focus->sees_skew) {
        focus->in_vain_cpu_us = focus->in_vain = 0;
        return outcome->surprised;
    }
    /* A pass whose window was far out has not had its chance, and counts half. */
    focus->in_vain += focus->window_us > was / 4 && focus->window_us < was * 4 ? 2 : 1;
    focus->in_vain_cpu_us += outcome->cpu_us;
    if (focus->in_vain < 2 * PATIENCE)
        return true;
    focus->retry_us = now_us + max_u64(RETRY_US, focus->in_vain_cpu_us * RETRY_COST_FACTOR);
    focus->in_vain_cpu_us = focus->in_vain = 0;
    return false;
}
