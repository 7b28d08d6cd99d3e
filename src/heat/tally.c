#include "heat/tally.h"

#include <math.h>
#include <string.h>

#include "arch.h"
#include "take.h"
#include "units.h"

/* Judgements. A level with few pages says little, so its rate leans on this many from its past. */
#define PRIOR_PAGES 4
/* A level that stays empty drifts back, by this part a sample, to a rate in step with the level. */
#define PRIOR_DRIFT 0.05

/* From sample to sample: pages move, and leave the others in their grade. */
/*
 * Of the past, half is kept from sample to sample, and no more than this: once the busiest pages of
 * a grade have moved, it says nothing of the others. Without a limit the model moves 1.7 times too
 * many.
 */
#define TRIALS_KEPT 6
#define SURPRISE_TRIALS 4

void tally_begin(struct tally *tally, struct pass pass)
{
    *tally = (struct tally){.pass = pass};
}

static void take(uint64_t *from, uint64_t bytes)
{
    *from = sub_sat(*from, bytes);
}

/* An earlier mapping showed the page as idle; puts it back as it was before the pass. */
static void retract(struct tally *tally, struct history *history, struct sighting page)
{
    unsigned old = 0;

    for (unsigned bit = 0; bit < ARRAY_SIZE(tally->shared_level); bit++)
        old |= (unsigned)frame_set_has(&tally->shared_level[bit], page.pfn) << bit;
    take(&tally->before[page.tier][old][false], page.bytes);
    take(&tally->bytes[page.node][page.tier][history_get(history, page.pfn)], page.bytes);
    history_set(history, page.pfn, old);
}

void tally_shared_page(struct tally *tally, struct history *history, struct sighting page)
{
    bool first = frame_set_add(&tally->shared, &history->pool, page.pfn);

    if (page.touched) {
        if (!frame_set_add(&tally->shared_touched, &history->pool, page.pfn))
            return;
        if (!first)
            retract(tally, history, page);
    } else if (first && frame_set_has(&tally->shared, page.pfn)) {
        unsigned old = history_get(history, page.pfn);

        for (unsigned bit = 0; bit < ARRAY_SIZE(tally->shared_level); bit++)
            if (old >> bit & 1)
                frame_set_add(&tally->shared_level[bit], &history->pool, page.pfn);
    } else {
        /* A page that the set has no room for may be in use by way of another mapping. */
        return;
    }
    tally_page(tally, history, page);
}

static void update_rates(const struct tally *tally, struct heat_profile *profile, enum tier tier,
                         unsigned level)
{
    double weight = PRIOR_PAGES * (double)(tally->has_huge_pages ? HUGE_BYTES : PAGE_BYTES);
    double drift = profile->samples ? PRIOR_DRIFT : 1;
    double prior = (1 - drift) * profile->rate[tier][level] + drift * level / HEAT_BUSY_LOW;
    double touched = (double)tally->before[tier][level][true];
    double all = touched + (double)tally->before[tier][level][false] + weight;
    float measured = (float)(touched / all), last = profile->measured_rate[tier][level];

    profile->rate[tier][level] = (float)((touched + weight * prior) / all);
    profile->lasting_rate[tier][level] = measured < last ? measured : last;
    profile->measured_rate[tier][level] = measured;
}

/*
 * A level that has only just been filled has no rate of its own yet. Until it does, pages that rose
 * to a hot level count as no hotter than where they came from, and pages that fell as no colder.
 */
static void inherit_rates(const struct tally *tally, struct heat_profile *profile, enum tier tier)
{
    const uint64_t(*before)[2] = tally->before[tier];
    float *rate = profile->rate[tier], own[HEAT_LEVELS];

    memcpy(own, rate, sizeof(own));
    for (unsigned from = 0; from <= HEAT_BUSY_LOW; from++)
        for (int touched = 0; touched < 2; touched++) {
            uint64_t to = min_u64(heat_after_pass(&tally->pass, from, touched), HEAT_BUSY_LOW);

            if (before[from][touched] <= 4 * (before[to][false] + before[to][true]))
                continue;
            if (touched ? to >= HEAT_HOT && own[from] < rate[to] : own[from] > rate[to])
                rate[to] = own[from];
        }
}

static void update_trials(struct tally *tally, struct heat_profile *profile)
{
    struct trials was = profile->trials[TIER_LOCAL][BUSY_GRADES - 1];
    struct trials now = tally->trials[TIER_LOCAL][BUSY_GRADES - 1];

    tally->outcome.surprised =
        now.count >= SURPRISE_TRIALS && now.hits * was.count < was.hits * now.count / 2;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned grade = 0; grade < BUSY_GRADES; grade++) {
            struct trials *trials = &profile->trials[tier][grade];
            float kept = tally->outcome.surprised ? 0 : fminf(0.5F, TRIALS_KEPT / trials->count);

            trials->count = kept * trials->count + tally->trials[tier][grade].count;
            trials->hits = kept * trials->hits + tally->trials[tier][grade].hits;
        }
}

/* Samples cannot tell the busy levels apart, and their rates would be noisier taken one by one. */
static void pool_busy_levels(uint64_t (*before)[2])
{
    for (unsigned level = HEAT_BUSY_LOW + 1; level < HEAT_LEVELS; level++)
        for (int touched = 0; touched < 2; touched++)
            before[HEAT_BUSY_LOW][touched] += TAKE(before[level][touched], 0);
}

static void share_busy_rates(struct heat_profile *profile, enum tier tier)
{
    for (unsigned level = HEAT_BUSY_LOW + 1; level < HEAT_LEVELS; level++) {
        profile->rate[tier][level] = profile->rate[tier][HEAT_BUSY_LOW];
        profile->lasting_rate[tier][level] = profile->lasting_rate[tier][HEAT_BUSY_LOW];
    }
}

void tally_finish(struct tally *tally, struct heat_profile *profile)
{
    struct pass_outcome *outcome = &tally->outcome;

    for (enum tier tier = 0; tier < TIER_COUNT; tier++) {
        pool_busy_levels(tally->before[tier]);
        for (unsigned level = 0; level <= HEAT_BUSY_LOW; level++) {
            const uint64_t *before = tally->before[tier][level];

            outcome->seen_bytes += before[false] + before[true];
            outcome->touched_bytes += before[true];
            if (tier == TIER_SLOW && level <= HEAT_IDLE)
                outcome->woken_bytes += before[true];
            if (tally->pass.kind == PASS_SAMPLE)
                update_rates(tally, profile, tier, level);
        }
        if (tally->pass.kind == PASS_SAMPLE)
            inherit_rates(tally, profile, tier);
        share_busy_rates(profile, tier);
        outcome->cooled_bytes += tally->before[tier][HEAT_BUSY_LOW][false];
        outcome->hottest_bytes += tally->before[tier][HEAT_BUSY_LOW][true];
    }
    if (tally->pass.kind == PASS_SAMPLE && profile->samples < HEAT_SAMPLES_NEEDED)
        profile->samples++;
    if (tally->pass.kind == PASS_SAMPLE)
        update_trials(tally, profile);
    profile->has_huge_pages = tally->has_huge_pages;
    memcpy(profile->bytes, tally->bytes, sizeof(profile->bytes));
    memset(profile->searched_to, 0, sizeof(profile->searched_to));
    tally_release(tally);
}

void tally_release(struct tally *tally)
{
    frame_set_clear(&tally->shared);
    frame_set_clear(&tally->shared_touched);
    for (unsigned bit = 0; bit < ARRAY_SIZE(tally->shared_level); bit++)
        frame_set_clear(&tally->shared_level[bit]);
}

void profile_move(struct heat_profile *profile, unsigned node, enum tier to, unsigned level,
                  uint64_t bytes)
{
    enum tier from = to == TIER_LOCAL ? TIER_SLOW : TIER_LOCAL;
    unsigned rank = to == TIER_LOCAL ? HEAT_MAX - level : level;

    take(&profile->bytes[node][from][level], bytes);
    profile->bytes[node][to][level] += bytes;
    if (bytes && rank > profile->searched_to[node][from])
        profile->searched_to[node][from] = (uint8_t)rank;
}

void profile_forget_slow(struct heat_profile *profile, unsigned node, unsigned level)
{
    for (; level < HEAT_LEVELS; level++)
        profile->bytes[node][TIER_SLOW][level] = 0;
}

void profile_distrust_slow(struct heat_profile *profile)
{
    memset(profile->rate[TIER_SLOW], 0, sizeof(profile->rate[TIER_SLOW]));
    memset(profile->trials[TIER_SLOW], 0, sizeof(profile->trials[TIER_SLOW]));
}
