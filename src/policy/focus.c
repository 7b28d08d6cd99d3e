#include "policy/focus.h"

#include <math.h>

#include "policy/evidence.h"
#include "units.h"

/* In a guest, right for a program that makes some millions of accesses a second to 400 MiB. */
#define FIRST_SMALL_WINDOW_US (48 * MSEC)
/* Judgements. Past the first, samples tell as much. The second is for a round of all tenants. */
#define LONGEST_WINDOW_US (200 * MSEC)
#define ALL_WAITS_US (2 * SEC)
#define SHORTEST_WINDOW_US 10      /* about what it takes to clear a group and read it, natively */
#define CHEAP_WINDOW_US (5 * MSEC) /* for any size, however few its pages or many the tenants */
#define MINOR_PART 8               /* of the busy bytes, under which a size is worth less waiting */
#define MOST_CHANGE 8.0 /* a factor: where all or none were touched, a pass tells only the way */
/*
 * The part of the busy pages to aim to see. Wherever the cut is, the busiest pages come first,
 * since in the model a longer window promotes more of the others by luck. The longest is best at
 * showing a faint skew.
 */
#define LEAST_PART 0.15
#define MOST_PART_SORTING 0.35
#define MOST_PART 0.55
/* Passes, from the start or a surprise: that go mostly by the last glimpses, and that sort. */
#define QUICK_PASSES 2
#define SORTING_PASSES 6
#define LEAST_SKEW 1.25 /* a factor between rates; a judgement, over what timing can fake */
/* Huge pages are few, so they need more glimpses to prove anything, and each costs little. */
#define SORTING_ROUNDS 6
#define STEADY_ROUNDS 2
#define SPARE_ROUND_US (22 * MSEC) /* so up to nine, which outlast a third of a second */
#define MOST_LULLS 2 /* passes. After those the tenant has slowed down, and not just paused. */
/* Where those show no skew: passes that look for a few pages far busier than all the rest. */
#define CORE_PASSES 3
#define CORE_PART 0.05
/* Passes: after all those, four to test a faint skew on few huge pages. */
#define PATIENCE (QUICK_PASSES + CORE_PASSES + 4)
/* After giving up. A judgement, and so long that tries in vain take at most 0.5% of a CPU. */
#define RETRY_US (30 * SEC)
#define RETRY_COST_FACTOR 200
#define RETRY_TIME_FACTOR 4 /* where a lack of CPU time has drawn the try out */
/* Judgements: of the local bytes, the part that must be left out, and the part that is coldest. */
#define CROWDED_PART 64
#define COLDEST_PART 16
#define STRAY_RATE 0.002 /* touches a second: a page in eight minutes */
#define PROBED_PART 8  /* of the hot local bytes, that a size must have for probes to glimpse it */
#define LIGHT_RATE 0.7 /* above this, a page shows in most samples */
#define TOUCHES_A_WINDOW 0.25 /* at the cut. Shorter windows cost more, and tell little more. */
/* Judgements: growth by this part of a tenant, and by at least this much, makes it another. */
#define NEW_PART 4
#define LEAST_NEW_BYTES (16 * MIB)

void focus_resized(struct focus *focus, uint64_t footprint)
{
    focus->least_footprint = min_u64(focus->least_footprint, footprint);
    if (footprint - focus->least_footprint >= max_u64(footprint / NEW_PART, LEAST_NEW_BYTES))
        *focus = (struct focus){.least_footprint = footprint};
}

static uint64_t bytes_from(const struct heat_profile *heat, enum tier tier, unsigned level)
{
    uint64_t bytes = 0;

    for (unsigned node = 0; node < MAX_NODES; node++)
        bytes += heat_bytes_from(heat, node, tier, level);
    return bytes;
}

/* Of one size on one tier, in the bands from `first` up. */
static uint64_t sized_bytes(const struct heat_profile *heat, enum tier tier, enum page_size size,
                            unsigned first)
{
    uint64_t bytes = 0;

    for (unsigned node = 0; node < MAX_NODES; node++)
        for (unsigned band = first; heat->nodes[node] && band < HEAT_BANDS; band++)
            bytes += heat->nodes[node]->bytes[tier][heat_class(size, band)];
    return bytes;
}

/* Of its coldest local pages of a size, if those and its slow ones are all in light use; else 0. */
static double light_rate(const struct heat_profile *heat, enum page_size size)
{
    const struct evidence *samples = &heat->evidence[LOOK_SAMPLE][size];
    float all = evidence_pool(samples, TIER_LOCAL, 0, HEAT_BANDS).count;
    struct trials coldest = {};
    double rate;

    for (unsigned last = 0; last < heat_band(HEAT_BUSY) && coldest.count < all / COLDEST_PART;
         last++)
        coldest = evidence_pool(samples, TIER_LOCAL, 0, last);
    rate = evidence_least(samples, coldest);
    if (coldest.count < all / COLDEST_PART || rate <= STRAY_RATE ||
        evidence_most(samples, coldest) > LIGHT_RATE ||
        evidence_least(samples, evidence_pool(samples, TIER_SLOW, 0, HEAT_BANDS)) <= STRAY_RATE)
        return 0;
    return rate;
}

bool focus_needs_memory(const struct heat_profile *heat, enum page_size size)
{
    return light_rate(heat, size) > 0;
}

uint64_t focus_patience_us(const struct heat_profile *heat)
{
    uint64_t local = bytes_from(heat, TIER_LOCAL, HEAT_UNUSED), light = 0;
    double fastest = 0;

    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        double rate = light_rate(heat, size);

        light += rate > 0 ? sized_bytes(heat, TIER_LOCAL, size, 0) : 0;
        fastest = fmax(fastest, rate);
    }
    return light > local / 2 ? max_u64(scale_u64(SEC, TOUCHES_A_WINDOW / fastest), 1) : 0;
}

static uint64_t busy_bytes(const struct heat_profile *heat, enum page_size size)
{
    return sized_bytes(heat, TIER_LOCAL, size, heat_band(HEAT_HOT)) +
           sized_bytes(heat, TIER_SLOW, size, heat_band(HEAT_HOT));
}

static bool is_crowded(const struct heat_profile *heat, uint64_t room_bytes)
{
    uint64_t local = bytes_from(heat, TIER_LOCAL, HEAT_TOUCHED);
    uint64_t idle = 0;

    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        if (!focus_needs_memory(heat, size))
            idle += sized_bytes(heat, TIER_LOCAL, size, 0) -
                    sized_bytes(heat, TIER_LOCAL, size, heat_band(HEAT_TOUCHED));
    return local &&
           sub_sat(bytes_from(heat, TIER_SLOW, HEAT_HOT), room_bytes + idle) > local / CROWDED_PART;
}

static bool seeks_core(const struct focus *focus, const struct heat_profile *heat)
{
    /* Small pages are many, so luck takes a pass more to rule out, and a faint skew one less. */
    unsigned passes = CORE_PASSES + (busy_bytes(heat, PAGE_SMALL) > busy_bytes(heat, PAGE_HUGE));

    return focus->in_vain >= 2 * QUICK_PASSES && focus->core_passes < passes;
}

void focus_plan(struct focus *focus, const struct heat_profile *heat, uint64_t room_bytes,
                size_t rivals, uint64_t now_us, struct pass *pass)
{
    const unsigned orders[PAGE_SIZES] = {0, heat->ranking.mid_order, TABLE_BITS};
    uint64_t longest = min_u64(ALL_WAITS_US / (rivals + 1), LONGEST_WINDOW_US), all;

    if (now_us < focus->retry_us || !is_crowded(heat, room_bytes))
        return;
    all = bytes_from(heat, TIER_LOCAL, HEAT_HOT) + bytes_from(heat, TIER_SLOW, HEAT_HOT);
    /* Steady steps would take a core many passes to climb clear of the lucky pages. */
    pass->steady_glimpses = focus->passes >= QUICK_PASSES && !seeks_core(focus, heat);
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        uint64_t busy = busy_bytes(heat, size);

        if (!busy)
            continue;
        if (!focus->window_us[size])
            focus->window_us[size] = FIRST_SMALL_WINDOW_US >> orders[size];
        pass->window_us[size] = min_u64(
            focus->window_us[size],
            max_u64(min_u64(mul_div(longest, MINOR_PART * busy, all), longest), CHEAP_WINDOW_US));
    }
    pass->spare_rounds = (unsigned)(longest / (pass->window_us[PAGE_HUGE] + SPARE_ROUND_US));
    pass->busy_huge_pages = busy_bytes(heat, PAGE_HUGE) / HUGE_BYTES;
    pass->huge_part = focus->lulls < MOST_LULLS ? focus->huge_part : 0;
    pass->huge_rounds =
        (unsigned)clamp_u64(longest / (pass->window_us[PAGE_HUGE] + 1), 1,
                            focus->passes < SORTING_PASSES ? SORTING_ROUNDS : STEADY_ROUNDS);
}

void focus_plan_probe(const struct focus *focus, const struct heat_profile *heat, struct pass *pass)
{
    uint64_t least = bytes_from(heat, TIER_LOCAL, HEAT_HOT) / PROBED_PART;

    pass->huge_rounds = 1;
    for (enum page_size size = 0; size < PAGE_SIZES && focus->sees_skew; size++)
        if (sized_bytes(heat, TIER_LOCAL, size, heat_band(HEAT_BUSY)) > least)
            pass->window_us[size] = heat->evidence[LOOK_GLIMPSE][size].window_us / 2;
}

/* The part of a size's busy bytes that rank high enough to be local. */
static double deserving_part(const struct heat_profile *heat, enum page_size size)
{
    uint64_t room = bytes_from(heat, TIER_LOCAL, HEAT_UNUSED), by_rank[HEAT_RANKS] = {}, part = 0;

    for (unsigned node = 0; node < MAX_NODES; node++)
        for (unsigned class = 0; heat->nodes[node] && class < HEAT_CLASSES; class ++)
            by_rank[ranking_of(heat->ranking, class)] +=
                heat->nodes[node]->bytes[TIER_LOCAL][class] +
                heat->nodes[node]->bytes[TIER_SLOW][class];
    for (unsigned rank = HEAT_RANKS; rank--; room = sub_sat(room, by_rank[rank]))
        part += class_size(rank) == size ? min_u64(by_rank[rank], room) : 0;
    return (double)part / (double)(busy_bytes(heat, size) + 1);
}

/* The factor by which a window was too short. */
static double misfit(double part, double seen)
{
    return seen > 0 ? fmin(fmax(log1p(-part) / log1p(-seen), 1 / MOST_CHANGE), MOST_CHANGE)
                    : MOST_CHANGE;
}

static bool shows_skew(const struct evidence *glimpses)
{
    for (unsigned band = 1; band < HEAT_BANDS; band++)
        if (evidence_pool(glimpses, TIER_COUNT, band, band).count &&
            evidence_least(glimpses, evidence_pool(glimpses, TIER_COUNT, band, HEAT_BANDS)) >
                LEAST_SKEW *
                    evidence_most(glimpses, evidence_pool(glimpses, TIER_COUNT, 0, band - 1)))
            return true;
    return false;
}

/* The part of a size's busy pages that its next glimpses should see. */
static double aim(const struct focus *focus, const struct heat_profile *heat, enum page_size size)
{
    if (seeks_core(focus, heat))
        return CORE_PART;
    if (focus->in_vain && focus->passes >= QUICK_PASSES + CORE_PASSES)
        return MOST_PART;
    return fmin(fmax(deserving_part(heat, size), LEAST_PART),
                focus_is_sorting(focus) ? MOST_PART_SORTING : MOST_PART);
}

static void refit(struct focus *focus, const struct heat_profile *heat, const struct pass *pass,
                  const struct pass_outcome *outcome)
{
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        const uint64_t *glimpsed = outcome->glimpsed[size];
        double wanted, seen, factor;

        if (!glimpsed[false] && !glimpsed[true])
            continue;
        seen = (double)glimpsed[true] / (double)(glimpsed[false] + glimpsed[true]);
        wanted = aim(focus, heat, size);
        factor = misfit(wanted, seen);
        if (size == PAGE_HUGE)
            focus->huge_part = (float)fmin(seen, wanted);
        /* One pass may have met a pause in the tenant. */
        if (!focus_is_sorting(focus) && !focus->in_vain)
            factor = sqrt(factor);
        /* A window that is shorter only in name would lift lucky pages to the busiest ones' level.
         */
        if (outcome->timed[size][true] > outcome->timed[size][false])
            factor = fmax(factor, 1);
        focus->window_us[size] =
            clamp_u64(scale_u64(pass->window_us[size], factor),
                      max_u64(outcome->least_window_us, SHORTEST_WINDOW_US), LONGEST_WINDOW_US);
    }
}

static bool judge(struct focus *focus, const struct heat_profile *heat, const struct pass *pass,
                  const struct pass_outcome *outcome, uint64_t now_us)
{
    bool far_out = false;

    refit(focus, heat, pass, outcome);
    focus->sees_skew = false;
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        if ((!outcome->glimpsed[size][false] && !outcome->glimpsed[size][true]) ||
            busy_bytes(heat, size) < bytes_from(heat, TIER_SLOW, HEAT_HOT) / MINOR_PART)
            continue;
        far_out |= focus->window_us[size] <= pass->window_us[size] / 4 ||
                   focus->window_us[size] >= pass->window_us[size] * 4;
        focus->sees_skew |= shows_skew(&heat->evidence[LOOK_GLIMPSE][size]);
    }
    /* A pass whose window was far out has not had its chance. */
    focus->passes = outcome->surprised ? 0 : focus->passes + !far_out;
    focus->core_passes += seeks_core(focus, heat) && !far_out;
    if (focus->sees_skew) {
        focus->in_vain_cpu_us = focus->in_vain = 0;
        /* The samples that follow outlast the sorting, whose care leaves a few pages out. */
        return focus->passes < SORTING_PASSES - 2;
    }
    if (!focus->in_vain)
        focus->in_vain_since_us = now_us;
    focus->in_vain += far_out ? 1 : 2;
    focus->in_vain_cpu_us += outcome->cpu_us;
    if (focus->in_vain < 2 * PATIENCE)
        return true;
    focus->retry_us = now_us + max_u64(max_u64(RETRY_US, focus->in_vain_cpu_us * RETRY_COST_FACTOR),
                                       (now_us - focus->in_vain_since_us) * RETRY_TIME_FACTOR);
    focus->in_vain_cpu_us = focus->in_vain = focus->passes = focus->core_passes = 0;
    return false;
}

bool focus_passed(struct focus *focus, const struct heat_profile *heat, const struct pass *pass,
                  const struct pass_outcome *outcome, uint64_t now_us)
{
    const uint64_t *huge = outcome->glimpsed[PAGE_HUGE];
    bool doubt;

    focus->lulls = pass->window_us[PAGE_HUGE] && !huge[false] && !huge[true] ? focus->lulls + 1 : 0;
    if (focus->lulls && pass->huge_part > 0)
        return true;
    doubt = judge(focus, heat, pass, outcome, now_us);
    /* Its aim may have changed with that. */
    refit(focus, heat, pass, outcome);
    return doubt;
}

bool focus_is_sorting(const struct focus *focus)
{
    return focus->passes < SORTING_PASSES;
}
