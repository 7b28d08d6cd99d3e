#include "heat/profile.h"

#include <math.h>
#include <stdlib.h>

#include "take.h"

/* A judgement: a class with few pages says little, so it counts with this many more, untouched. */
#define DOUBT_PAGES 4
/*
 * Of a band's past trials, this part is kept from look to look, up to so many hits. In the model
 * that lets a lone huge page prove itself, and a changed band show it at once.
 */
#define TRIALS_KEPT 0.85F
#define MOST_HITS_KEPT 64
#define NEWCOMER_FACTOR 4 /* a band's trials say nothing of this many times as many pages */
/* From so many bands above a window's own, a page that is missed says nothing of the rest. */
#define SATURATED_BANDS 3
#define STRAGGLER_PART 0.05F
#define CHANGE_DEVIATIONS 3
#define SURPRISE_HITS 4
#define SURPRISE_PART 8  /* of the busy bytes, that a size must have for its pages to matter */
#define STRAY_RATE 0.002 /* touches a second; by the byte, a huge page's one a second */
/* A program wakes a few pages of its own now and then, and they may be most of a thin band. */
#define STRAY_HITS (2 * MOST_HITS_KEPT)
#define USE_US (15 * SEC) /* the shortest rest */

static bool are_comparable(uint64_t window_us, uint64_t other_us)
{
    return window_us <= 2 * other_us && other_us <= 2 * window_us;
}

/* Weighs the past down, and makes it fit for adding a look with this window. */
static void fade(struct evidence *evidence, uint64_t window_us, uint64_t longest_us, bool forget)
{
    if (forget || !are_comparable(window_us, evidence->window_us))
        *evidence = (struct evidence){};
    evidence->window_us = window_us;
    evidence->longest_us = longest_us;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned band = 0; band < HEAT_BANDS; band++) {
            struct trials *trials = &evidence->trials[tier][band];
            float kept;

            if (!trials->count)
                continue;
            kept = fminf(TRIALS_KEPT, MOST_HITS_KEPT / (trials->hits + 1));
            *trials = (struct trials){kept * trials->count, kept * trials->hits};
        }
}

/* Against the other pages of their size, since a tenant that pauses shows less in all. */
static bool busiest_have_cooled(const struct heat_profile *profile, const struct tally *tally,
                                enum page_size size)
{
    const struct evidence *past = &profile->evidence[LOOK_GLIMPSE][size];
    struct trials busiest = {}, all = {}; /* the hits that were expected, and that came */

    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned band = 0; band < HEAT_BANDS; band++) {
            struct trials was = past->trials[tier][band];
            struct trials now = tally->glimpses[tier][heat_class(size, band)];
            float expected = was.count ? now.count * was.hits / was.count : now.hits;

            all = (struct trials){all.count + expected, all.hits + now.hits};
            if (tier == TIER_LOCAL && was.hits > was.count / 2)
                busiest = (struct trials){busiest.count + expected, busiest.hits + now.hits};
        }
    if (all.hits < all.count)
        busiest.count *= all.hits / all.count;
    return busiest.count >= SURPRISE_HITS && busiest.hits < busiest.count / 2;
}

bool profile_is_surprised(const struct heat_profile *profile, const struct tally *tally)
{
    uint64_t pages[PAGE_SIZES], all = 0;

    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        all += pages[size] =
            (tally->outcome.glimpsed[size][false] + tally->outcome.glimpsed[size][true])
            << ranking_order(profile->ranking, heat_class(size, 0));
    for (enum page_size size = 0; size < PAGE_SIZES; size++)
        if (pages[size] > all / SURPRISE_PART && busiest_have_cooled(profile, tally, size))
            return true;
    return false;
}

/* Trials that the past cannot explain mean a change, and replace it. */
static void add_trials(struct trials *past, struct trials now)
{
    struct trials both = {past->count + now.count, past->hits + now.hits};
    float chance = both.hits / both.count, excess = now.hits - now.count * chance;
    float variance = chance * (1 - chance) * now.count * past->count / both.count;

    *past = excess * excess > CHANGE_DEVIATIONS * CHANGE_DEVIATIONS * variance + 1 ? now : both;
}

static void add_evidence(struct heat_profile *profile, const struct tally *tally)
{
    const struct pass *pass = &tally->pass;
    struct evidence *looks = profile->evidence[pass->kind == PASS_PRIME ? LOOK_REST : LOOK_SAMPLE];
    struct evidence *glimpses = profile->evidence[LOOK_GLIMPSE];

    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        fade(&looks[size], min_u64(pass->since_us, pass->last_since_us),
             max_u64(pass->since_us, pass->last_since_us), false);
        if (pass->kind == PASS_SAMPLE)
            fade(&glimpses[size], pass->window_us[size], pass->window_us[size],
                 tally->outcome.surprised);
    }
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
            enum page_size size = class_size(class);
            const uint32_t *pages = tally->before[tier][class];
            unsigned band = class_band(class);
            float count, set;

            if (tally->glimpses[tier][class].count)
                add_trials(&glimpses[size].trials[tier][band], tally->glimpses[tier][class]);
            if (!tally->bytes_before[tier][class])
                continue;
            count = (float)(pages[false] + pages[true]);
            set = fminf(count * profile->set_part[class], (float)pages[true]);
            if (band >= heat_band(tally->steps[size].window_level) + SATURATED_BANDS &&
                (float)pages[false] > STRAGGLER_PART * (count - set))
                looks[size].trials[tier][band] = (struct trials){};
            else if (set < count)
                add_trials(&looks[size].trials[tier][band],
                           (struct trials){count - set, (float)pages[true] - set});
        }
}

static uint64_t bytes_now(const struct heat_profile *profile, enum tier tier, unsigned class)
{
    uint64_t bytes = 0;

    for (unsigned node = 0; node < MAX_NODES; node++)
        bytes += profile->nodes[node] ? profile->nodes[node]->bytes[tier][class] : 0;
    return bytes;
}

/* Trials speak for a band only while it holds the pages that they were of, or their like. */
static void drop_stale_evidence(struct heat_profile *profile, const struct tally *tally)
{
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
            uint64_t now = bytes_now(profile, tier, class);

            for (enum look look = 0; look < LOOK_KINDS; look++) {
                uint64_t had =
                    max_u64(tally->bytes_before[tier][class],
                            look == LOOK_GLIMPSE ? tally->glimpsed_bytes[tier][class] : 0);

                if (!had || now > NEWCOMER_FACTOR * had)
                    profile->evidence[look][class_size(class)].trials[tier][class_band(class)] =
                        (struct trials){};
            }
        }
}

static bool is_out_of_use(const struct heat_profile *profile, unsigned band)
{
    double hits = 0, seconds = 0;

    for (enum look look = LOOK_REST; look <= LOOK_SAMPLE; look++)
        for (enum page_size size = PAGE_SMALL; size < PAGE_HUGE; size++)
            for (enum tier tier = 0; tier < TIER_COUNT; tier++) {
                const struct evidence *evidence = &profile->evidence[look][size];

                hits += evidence->trials[tier][band].hits;
                seconds += evidence->trials[tier][band].count * (double)evidence->window_us / SEC;
            }
    return hits <= STRAY_RATE * seconds + STRAY_HITS;
}

static struct ranking rank(const struct heat_profile *profile, const struct tally *tally)
{
    uint64_t mid_bytes = 0, mid_folios = 0;
    struct ranking ranking = {};

    while (ranking.idle_bands < heat_band(HEAT_TOUCHED) &&
           is_out_of_use(profile, ranking.idle_bands))
        ranking.idle_bands++;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned class = PAGE_MID; class < HEAT_CLASSES; class += PAGE_SIZES) {
            mid_bytes += tally->bytes_before[tier][class];
            mid_folios += tally->before[tier][class][false] + tally->before[tier][class][true];
        }
    while (ranking.mid_order < TABLE_BITS && mid_bytes > mid_folios * PAGE_BYTES * 3 / 2
                                                             << ranking.mid_order)
        ranking.mid_order++;
    return ranking;
}

static void sum_up(struct heat_profile *profile, struct tally *tally, enum tier tier,
                   unsigned class)
{
    const uint32_t *pages = tally->before[tier][class];
    uint64_t count = pages[false] + pages[true], bytes = tally->bytes_before[tier][class];
    uint64_t touched = mul_div(bytes, pages[true], count);
    struct pass_outcome *outcome = &tally->outcome;

    outcome->seen_bytes += bytes;
    outcome->touched_bytes += touched;
    outcome->used_bytes +=
        clamp_u64(mul_div(touched, USE_US, tally->pass.since_us), touched, bytes);
    if (tier == TIER_SLOW && class_band(class) <= heat_band(HEAT_IDLE))
        outcome->woken_bytes += touched;
    if (class_band(class) >= heat_band(HEAT_BUSY)) {
        outcome->hottest_bytes += touched;
        outcome->cooled_bytes += bytes - touched;
    }
    if (tally->pass.kind == PASS_SAMPLE) {
        float part = pages[true] ? (float)pages[true] / (float)(count + DOUBT_PAGES) : 0;

        if (part && tally->pass.since_us > 2 * SEC)
            part = -expm1f(log1pf(-fminf(part, 0.9999F)) * SEC / (float)tally->pass.since_us);
        profile->lasting_part[tier][class] = fminf(part, profile->touched_part[tier][class]);
        profile->touched_part[tier][class] = part;
    }
}

void profile_update(struct heat_profile *profile, struct tally *tally)
{
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned class = 0; class < HEAT_CLASSES; class ++)
            if (tally->bytes_before[tier][class] || profile->touched_part[tier][class])
                sum_up(profile, tally, tier, class);
    profile_release(profile);
    for (unsigned node = 0; node < MAX_NODES; node++)
        profile->nodes[node] = TAKE_PTR(tally->nodes[node]);

    tally->outcome.surprised = profile_is_surprised(profile, tally);
    if (!tally->pass.first)
        add_evidence(profile, tally);
    drop_stale_evidence(profile, tally);
    for (unsigned class = 0; class < HEAT_CLASSES; class ++) {
        uint64_t set = tally->left_set_bytes[class];

        profile->set_part[class] =
            !set ? 0
                 : (float)set / (float)max_u64(set, bytes_now(profile, TIER_LOCAL, class) +
                                                        bytes_now(profile, TIER_SLOW, class));
    }
    profile->ranking = rank(profile, tally);
    profile->has_huge_pages = tally->has_huge_pages;
    if (tally->pass.kind == PASS_SAMPLE && profile->samples < HEAT_SAMPLES_NEEDED)
        profile->samples++;
    tally_release(tally);
}

void profile_release(struct heat_profile *profile)
{
    for (unsigned node = 0; node < MAX_NODES; node++)
        free(TAKE_PTR(profile->nodes[node]));
}

void profile_add_idle(struct heat_profile *profile, unsigned node, uint64_t bytes)
{
    struct node_heat **heat = &profile->nodes[node];

    if (bytes && (*heat || (*heat = calloc(1, sizeof(**heat)))))
        (*heat)->bytes[TIER_LOCAL][heat_class(PAGE_SMALL, heat_band(HEAT_UNUSED))] += bytes;
}

void profile_move(struct heat_profile *profile, unsigned node, enum tier to, unsigned class,
                  uint64_t bytes)
{
    enum tier from = to == TIER_LOCAL ? TIER_SLOW : TIER_LOCAL;
    unsigned rank = ranking_of(profile->ranking, class);
    struct node_heat *heat = profile->nodes[node];

    if (!bytes || !heat)
        return;
    if (to == TIER_LOCAL)
        rank = HEAT_RANKS - 1 - rank;
    heat->bytes[from][class] = sub_sat(heat->bytes[from][class], bytes);
    heat->bytes[to][class] += bytes;
    if (rank > heat->searched_to[from])
        heat->searched_to[from] = (uint8_t)rank;
}

void profile_follow(struct heat_profile *profile, unsigned node, unsigned class, uint64_t bytes)
{
    struct node_heat *heat = profile->nodes[node];

    if (!heat)
        return;
    heat->astray_bytes[class] = sub_sat(heat->astray_bytes[class], bytes);
    heat->bytes[TIER_LOCAL][class] += bytes == UNLIMITED ? 0 : bytes;
}

void profile_forget_slow(struct heat_profile *profile, unsigned node, struct classes classes)
{
    for (unsigned class = 0; profile->nodes[node] && class < HEAT_CLASSES; class ++)
        if (classes_have(&classes, class))
            profile->nodes[node]->bytes[TIER_SLOW][class] = 0;
}
