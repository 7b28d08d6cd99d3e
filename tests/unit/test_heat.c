/* The heat history, the tally of a pass, the picker, and the pace of scans. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "../support/random.h"
#include "arch.h"
#include "heat/glimpse.h"
#include "heat/picker.h"
#include "heat/profile.h"
#include "heat/sentinels.h"
#include "heat/settling.h"
#include "heat/shared.h"
#include "heat/window.h"
#include "policy/demand.h"
#include "policy/focus.h"
#include "policy/pace.h"
#include "units.h"

static const struct pass sample = {.kind = PASS_SAMPLE, .since_us = SEC, .last_since_us = SEC};

/* A small page's level after a pass, with no fraction rounded up. */
static unsigned after(const struct history *history, struct pass pass, unsigned level, bool touched)
{
    struct steps steps;

    steps_for_pass(&steps, &history->changes, &pass, PAGE_SMALL);
    return steps_take(&steps, level, touched, 0);
}

static struct sighting small_page(uint64_t pfn, bool touched)
{
    return (struct sighting){pfn, PAGE_BYTES, PAGE_SMALL, .touched = touched};
}

static int make_history(void **state)
{
    return (*state = history_new()) ? 0 : -1;
}

static int free_history(void **state)
{
    history_free(*state);
    return 0;
}

static void neighbours_keep_their_own_levels(void **state)
{
    /* Across a word, a chunk, and at 64 TiB. */
    const uint64_t starts[] = {1, (1 << HISTORY_CHUNK_BITS) - 30, 64 * TIB / PAGE_BYTES};

    for (size_t s = 0; s < ARRAY_SIZE(starts); s++) {
        for (unsigned i = 0; i < 100; i++)
            history_set(*state, starts[s] + i, i * 5 % HEAT_LEVELS);
        history_move(*state, starts[s], starts[s] + 1000, 50);
        for (unsigned i = 0; i < 100; i++)
            assert_int_equal(history_get(*state, starts[s] + i + (i < 50 ? 1000 : 0)),
                             i * 5 % HEAT_LEVELS);
        assert_int_equal(history_get(*state, starts[s] + 1), HEAT_UNUSED);
    }
}

static void levels_rise_in_two_samples_and_fall_in_three(void **state)
{
    struct pass rest = {.kind = PASS_PRIME, .since_us = 15 * SEC, .age = true};
    unsigned level = after(*state, sample, HEAT_UNUSED, true);

    assert_int_equal(level, HEAT_TOUCHED);
    assert_true(after(*state, sample, level, true) >= HEAT_HOT);

    level = HEAT_MAX;
    for (int i = 0; i < 3; i++)
        level = after(*state, sample, level, false);
    assert_int_equal(level, HEAT_IDLE);
    assert_in_range(after(*state, rest, level, false), HEAT_LEAST, HEAT_IDLE - 1);
    assert_int_equal(after(*state, sample, HEAT_LEAST, false), HEAT_LEAST);
    rest.forgets = true;
    assert_int_equal(after(*state, rest, level, false), HEAT_UNUSED);
    assert_in_range(after(*state, rest, HEAT_UNUSED, true), HEAT_LEAST, HEAT_IDLE);
    assert_int_equal(after(*state, (struct pass){.first = true}, HEAT_MAX, true), HEAT_UNUSED);
    assert_true(heat_for_demotion(HEAT_UNUSED, true) > HEAT_IDLE);
}

static void a_page_with_no_past_joins_those_in_light_use_at_its_first_touch(void **state)
{
    struct pass steady = {PASS_SAMPLE, 8 * SEC, .steady = {true}};
    unsigned once_in_32_s = HEAT_HOT - 10;

    assert_int_equal(after(*state, steady, HEAT_UNUSED, true), once_in_32_s);
    assert_int_equal(after(*state, steady, HEAT_UNUSED, false), HEAT_UNUSED);
    assert_true(after(*state, steady, HEAT_LEAST, true) < once_in_32_s);
}

/* From a touch a minute, in samples, to 10,000 a second, in glimpses of a third of that. */
static void a_steady_level_is_the_rate_whatever_the_window(void **state)
{
    const struct history *history = *state;
    uint64_t seed = 1;

    for (unsigned a_minute = 1; a_minute < 60 * 20000; a_minute *= 3) {
        double rate = a_minute / 60.0;
        uint64_t window_us = min_u64((uint64_t)(SEC / rate), SEC);
        struct pass pass = {PASS_SAMPLE, SEC, .steady = {true}, true, {window_us}};
        unsigned level = HEAT_BUSY, looks = 4000;
        struct steps steps;
        double sum = 0;

        (window_us < SEC ? steps_for_glimpse : steps_for_pass)(&steps, &history->changes, &pass,
                                                               PAGE_SMALL);
        for (unsigned look = 0; look < 2 * looks; look++) {
            bool touched = random_fraction(&seed) > exp(-rate * (double)window_us / SEC);

            level = steps_take(&steps, level, touched, (uint8_t)random_next(&seed));
            sum += look >= looks ? level : 0;
        }
        assert_true(fabs(sum / looks - (HEAT_HOT + 2 * log2(rate))) < 1.5);
    }
}

static void a_shared_page_counts_once_and_as_touched_by_any(void **state)
{
    static struct heat_profile profile;
    static struct tally tally;
    const unsigned mappings = 3;

    tally_begin(&tally, *state, sample, 0);
    /* Frame N is touched through the mappings whose bits are set in N. */
    for (uint64_t pfn = 0; pfn < 8; pfn++)
        history_set(*state, pfn, HEAT_HOT);
    for (unsigned mapping = 0; mapping < mappings; mapping++)
        for (uint64_t pfn = 0; pfn < 8; pfn++)
            shared_note_page(&tally, *state,
                             (struct sighting){pfn, PAGE_BYTES, PAGE_SMALL, 2 + mapping, TIER_SLOW,
                                               .touched = pfn >> mapping & 1});
    shared_count(&tally, *state);
    profile_update(&profile, &tally);

    for (uint64_t pfn = 0; pfn < 8; pfn++)
        assert_int_equal(history_get(*state, pfn), after(*state, sample, HEAT_HOT, pfn != 0));
    assert_int_equal(tally.outcome.seen_bytes, 8 * PAGE_BYTES);
    assert_int_equal(tally.outcome.touched_bytes, 7 * PAGE_BYTES);
    assert_int_equal(heat_bytes_from(&profile, 2, TIER_SLOW, HEAT_BUSY), 7 * PAGE_BYTES);
    assert_int_equal(heat_bytes_from(&profile, 2, TIER_SLOW, HEAT_UNUSED), 8 * PAGE_BYTES);
    profile_release(&profile);
}

static void trials_tell_how_well_a_level_predicts(void **state)
{
    static struct heat_profile profile;
    static struct tally tally;
    const struct trials *trials =
        &profile.evidence[LOOK_SAMPLE][PAGE_SMALL].trials[TIER_LOCAL][heat_band(HEAT_HOT)];

    for (int pass = 0; pass < 2; pass++) {
        tally_begin(&tally, *state, sample, 0);
        for (uint64_t pfn = 0; pfn < 4000; pfn++) {
            history_set(*state, pfn, HEAT_HOT);
            tally_page(&tally, *state, small_page(pfn, pfn % (pass ? 2 : 4) == 0));
        }
        assert_false(heat_is_known(&profile));
        profile_update(&profile, &tally);
    }
    assert_true(heat_is_known(&profile));
    assert_float_equal(trials->hits / trials->count, 0.5, 0.01);
    assert_float_equal(
        profile.lasting_part[TIER_LOCAL][heat_class(PAGE_SMALL, heat_band(HEAT_HOT))], 0.25, 0.01);
    profile_release(&profile);
}

/* After a sample of 10,000 idle pages, and of 30 unused ones that all woke. */
static unsigned idle_bands_with(struct history *history, uint64_t touched_idle)
{
    struct heat_profile profile = {};
    struct tally tally = {};

    tally_begin(&tally, history, sample, 1);
    for (uint64_t pfn = 0; pfn < 10030; pfn++) {
        history_set(history, pfn, pfn < 10000 ? HEAT_IDLE : HEAT_UNUSED);
        tally_page(&tally, history, small_page(pfn, pfn < touched_idle || pfn >= 10000));
    }
    profile_update(&profile, &tally);
    profile_release(&profile);
    return profile.ranking.idle_bands;
}

/* Or, by the byte, idle small pages would outrank large folios that are in use. */
static void a_few_strays_leave_idle_pages_out_of_use(void **state)
{
    assert_true(idle_bands_with(*state, 0) > heat_band(HEAT_IDLE));
    assert_int_equal(idle_bands_with(*state, 500), heat_band(HEAT_IDLE));
}

static void a_frame_set_survives_growth(void **state)
{
    struct frame_pool pool = {};
    struct frame_set set = {};
    uint64_t cursor = 0, pfn, sum = 0;

    (void)state;
    for (uint64_t i = 0; i < 5000; i++)
        assert_true(frame_set_add(&set, &pool, i * 97));
    for (uint64_t i = 0; i < 5000; i++) {
        assert_false(frame_set_add(&set, &pool, i * 97));
        assert_false(frame_set_has(&set, i * 97 + 1));
    }
    while (frame_set_next(&set, &cursor, &pfn))
        sum += pfn;
    assert_int_equal(sum, 97 * 4999 * 2500);
    frame_set_clear(&set);
    assert_false(frame_set_has(&set, 0));
}

static void the_picker_keeps_the_best_in_address_order(void **state)
{
    static const uint8_t bands[] = {2, 7, 5, 0, 6, 7, 4, 5};
    struct picker picker;
    struct pick *picks;
    uint64_t bytes;
    size_t count;

    (void)state;
    picker_init(&picker,
                (struct selection){3 * PAGE_BYTES, 0, classes_between(4, 7), RANKING_BY_RATE,
                                   (uint8_t)heat_class(PAGE_SMALL, 6)},
                PREFER_HOT);
    assert_false(picker_wants(&picker, heat_class(PAGE_SMALL, 3)));
    for (uint64_t i = 0; i < ARRAY_SIZE(bands); i++) {
        assert_int_equal(picker_is_satisfied(&picker), i > 5);
        picker_offer(&picker, (struct pick){.address = i,
                                            .bytes = PAGE_BYTES,
                                            .class = (uint8_t)heat_class(PAGE_SMALL, bands[i])});
    }
    picks = picker_take(&picker, &count, &bytes);
    assert_int_equal(count, 3);
    assert_int_equal(picks[0].address * 100 + picks[1].address * 10 + picks[2].address, 145);
    free(picks);
    picker_release(&picker);
}

static void before_any_pass_has_ended_a_search_stops_at_the_first_untouched_pages(void **state)
{
    const struct heat_profile profile = {};

    (void)state;
    for (enum page_size size = 0; size < PAGE_SIZES; size++) {
        struct pick pick = {.bytes = HUGE_BYTES};
        struct picker picker;

        picker_init(&picker, demand_coldest(&profile, 0, HUGE_BYTES, ALL_CLASSES), PREFER_COLD);
        pick.class = (uint8_t)heat_class(PAGE_HUGE, heat_band(HEAT_TOUCHED));
        picker_offer(&picker, pick);
        assert_false(picker_is_satisfied(&picker));
        pick.class = (uint8_t)heat_class(size, heat_band(HEAT_UNUSED));
        picker_offer(&picker, pick);
        assert_true(picker_is_satisfied(&picker));
        picker_release(&picker);
    }
}

static void a_huge_page_needs_slack(void **state)
{
    (void)state;
    for (uint64_t slack = 0; slack <= MIB; slack += MIB) {
        struct picker picker;
        uint64_t bytes;
        size_t count;

        picker_init(&picker, (struct selection){3 * MIB, slack, .classes = ALL_CLASSES},
                    PREFER_COLD);
        for (uint64_t i = 0; i < 4; i++)
            picker_offer(&picker, (struct pick){.address = i, .bytes = HUGE_BYTES});
        free(picker_take(&picker, &count, &bytes));
        assert_int_equal(bytes, slack ? 4 * MIB : 2 * MIB);
        assert_int_equal(picker.passed_over, !slack);
        picker_release(&picker);
    }
}

/* Runs the next pass when it is due, and returns its kind. */
static enum pass_kind step(struct pace *pace, uint64_t *now_us, uint64_t woken_bytes)
{
    struct pass pass;

    *now_us = max_u64(*now_us,
                      pace_next(pace, (struct pace_waits){20 * SEC, SEC, SEC, SEC}, true, &pass));
    pace_passed(pace, pass, &(struct pass_outcome){.woken_bytes = woken_bytes}, *now_us);
    return pass.kind;
}

static void scans_rest_until_slow_pages_wake(void **state)
{
    struct pace pace = {};
    uint64_t now = SEC;

    (void)state;
    assert_int_equal(step(&pace, &now, 0), PASS_PRIME);
    while (step(&pace, &now, 0) == PASS_SAMPLE)
        assert_true(now < 10 * SEC);
    assert_int_equal(step(&pace, &now, 0), PASS_PROBE);

    assert_int_equal(step(&pace, &now, 50 * MIB), PASS_PROBE);
    assert_int_equal(step(&pace, &now, 50 * MIB), PASS_PRIME);
    while (step(&pace, &now, 0) == PASS_SAMPLE)
        assert_true(now < 20 * SEC);

    /* That led to no move, so as much again is no news. */
    assert_int_equal(step(&pace, &now, 50 * MIB), PASS_PROBE);
    assert_int_equal(step(&pace, &now, 50 * MIB), PASS_PROBE);
}

static void sentinels_are_spread_over_all_pages_whatever_their_pattern(void **state)
{
    (void)state;
    for (uint64_t pages = 1; pages <= 1 << 20; pages *= 4) {
        unsigned in_quarter[4] = {}, in_step[2] = {};
        struct sentinels sentinels = {};

        for (uint64_t page = 0; page < pages; page++)
            sentinels_offer(&sentinels, GIB + page * sizeof(uint64_t), 1);
        assert_in_range(sentinels.count, min_u64(pages, MAX_SENTINELS / 2), MAX_SENTINELS);
        for (unsigned i = 0; i < sentinels.count; i++) {
            uint64_t page = (sentinels.entries[i] - GIB) / sizeof(uint64_t);

            in_quarter[page * 4 / pages]++;
            in_step[page % 2]++;
        }
        for (unsigned i = 0; pages > MAX_SENTINELS && i < 4; i++)
            assert_true(in_quarter[i] >= sentinels.count / 8 && in_step[i % 2] >= 2);
    }
}

static void a_woken_sentinel_calls_for_a_probe_that_the_budget_would_put_off(void **state)
{
    struct pace pace = {.has_sentinels = true, .cost_us[PASS_PROBE] = MSEC};
    const struct pace_costs crowd = {.us[PASS_PROBE] = 500 * MSEC, .tenants[PASS_PROBE] = 500};
    const struct pass_outcome nothing = {.cpu_us = MSEC};

    (void)state;
    assert_true(pace_waits(&pace, &crowd, 0.25).probe_us > 60 * SEC);
    pace.woken_sentinels = 1;
    assert_int_equal(pace_waits(&pace, &crowd, 0.25).probe_us, SEC);
    pace_passed(&pace, (struct pass){.kind = PASS_PROBE}, &nothing, SEC);
    pace.woken_sentinels = 2;
    assert_true(pace_waits(&pace, &crowd, 0.25).probe_us > 60 * SEC);
    pace.woken_sentinels = 3;
    assert_int_equal(pace_waits(&pace, &crowd, 0.25).probe_us, SEC);
}

/* Follows one page through each pass. Returns whether it ever passed for unused after a touch. */
static bool passes_for_unused(const struct history *history, uint64_t touch_every_us, bool rests,
                              bool steady)
{
    uint64_t touched_us = 0;
    unsigned level = HEAT_UNUSED;
    struct pace pace = {};
    bool accessed = true;

    for (uint64_t now = SEC; now < 600 * SEC; now += SEC) {
        struct pass pass;

        if (now % touch_every_us == 0) {
            accessed = true;
            touched_us = now;
        }
        if (!rests)
            pace_hurry(&pace);
        if (pace_next(&pace, (struct pace_waits){60 * SEC, SEC, SEC, SEC}, false, &pass) <= now) {
            bool spared = pass.spare_hottest && level >= HEAT_BUSY;

            pass.since_us = now - pace.started_us;
            pass.forgets = true;
            pass.steady[PAGE_SMALL] = steady;
            level = after(history, pass, level, accessed);
            accessed &= spared;
            if (touched_us && (int)level <= pace_unused_level(&pace, &pass, now))
                return true;
            pace_passed(&pace, pass, &(struct pass_outcome){}, now);
        }
        if (touched_us &&
            (int)heat_for_demotion(level, accessed) <= pace_unused_level(&pace, NULL, now))
            return true;
    }
    return false;
}

static void only_a_page_left_alone_for_15_s_counts_as_unused(void **state)
{
    for (int way = 0; way < 4; way++) {
        for (uint64_t every = 2 * SEC; every <= 15 * SEC; every += SEC)
            assert_false(passes_for_unused(*state, every, way % 2, way / 2));
        assert_true(passes_for_unused(*state, 200 * SEC, way % 2, way / 2));
    }
}

size_t allocated_bytes(void) __asm__("__sanitizer_get_current_allocated_bytes");

/* Each page lies in a block of its own, which is the dearest case. */
static void the_sets_of_shared_pages_have_one_bound_for_all_tenants(void **state)
{
    struct history *history = history_new();
    static struct tally tallies[16];
    size_t before = allocated_bytes();

    (void)state;
    for (size_t tenant = 0; tenant < ARRAY_SIZE(tallies); tenant++) {
        tally_begin(&tallies[tenant], history, sample, 0);
        for (uint64_t page = 0; page < 50000; page++)
            shared_note_page(&tallies[tenant], history,
                             (struct sighting){.pfn = page * 64, .bytes = PAGE_BYTES});
    }
    assert_in_range(allocated_bytes() - before, 1, 8 * MIB);
    for (size_t tenant = 0; tenant < ARRAY_SIZE(tallies); tenant++)
        tally_release(&tallies[tenant]);
    assert_int_equal(history->pool.used_bytes, 0);
    history_free(history);
}

static void a_shared_page_that_cannot_be_remembered_does_not_cool(void **state)
{
    struct history *history = history_new();
    struct tally tally;

    (void)state;
    history->pool.used_bytes = TIB;
    history_set(history, 7, HEAT_MAX);
    tally_begin(&tally, history, sample, 0);
    for (unsigned mapping = 0; mapping < 10; mapping++)
        shared_note_page(&tally, history, small_page(7, !mapping));
    shared_count(&tally, history);
    assert_int_equal(history_get(history, 7), HEAT_MAX);
    tally_release(&tally);
    history_free(history);
}

static void a_glimpse_grades_only_busy_pages_and_a_sweep_counts_little(void **state)
{
    const unsigned at_window = HEAT_HOT + 20; /* 1,024 a second */
    struct glimpse glimpse = {};
    struct tally tally;

    tally_begin(&tally, *state, (struct pass){PASS_SAMPLE, SEC, .window_us = {MSEC}}, 0);
    tally_add_node(&tally, 0);
    for (uint64_t pfn = 0; pfn < 1000; pfn++) {
        history_set(*state, pfn, pfn < 999 ? at_window : HEAT_HOT);
        glimpse_page(&glimpse, &tally, *state, small_page(pfn, pfn < 400));
    }
    glimpse_end(&glimpse, &tally);
    assert_true(history_get(*state, 0) > at_window);
    assert_in_range(history_get(*state, 400), HEAT_BUSY, at_window - 1);
    assert_int_equal(history_get(*state, 999), HEAT_HOT);
    assert_float_equal(
        tally.glimpses[TIER_LOCAL][heat_class(PAGE_SMALL, heat_band(at_window))].count, 2, 0.01);
    tally_release(&tally);
}

static void a_short_window_waits_for_the_tenant_to_run_but_not_for_ever(void **state)
{
    struct window window = {100, .entries = 16};
    unsigned extensions = 0;

    (void)state;
    window_open(&window, 400);
    assert_int_equal(window.wait_us, 0);
    assert_int_equal(window_judge(&window, 10, (struct window_count){16, 3}), WINDOW_COUNT);
    assert_int_equal(window_judge(&window, 4000, (struct window_count){16, 16}), WINDOW_DISCARD);
    while (window_judge(&window, window.wait_us, (struct window_count){16, 0}) == WINDOW_EXTEND)
        assert_in_range(++extensions * window.wait_us, 100, 5000);
    assert_true(extensions > 1);
}

static void a_round_that_meets_a_pause_of_the_whole_tenant_is_a_lull(void **state)
{
    struct pass pass = {PASS_SAMPLE, .busy_huge_pages = 200, .huge_part = 0.5F};
    struct lull lull = glimpse_begin_lull(&pass, PAGE_HUGE, 190, 0);

    (void)state;
    assert_true(glimpse_lull_goes_on(&lull, (struct window_count){16, 0}));
    assert_true(glimpse_lull_goes_on(&lull, (struct window_count){16, 2}));
    assert_false(glimpse_lull_goes_on(&lull, (struct window_count){16, 8}));
    /* Once the tenant has been seen at work, pages that show nothing are cold. */
    assert_false(glimpse_lull_goes_on(&lull, (struct window_count){100, 0}));
    /* So are those of a mere part of it. */
    lull = glimpse_begin_lull(&pass, PAGE_HUGE, 50, 1);
    assert_false(glimpse_lull_goes_on(&lull, (struct window_count){50, 0}));
    /* With nothing to expect, only the last try counts however little it finds. */
    pass.huge_part = 0;
    for (unsigned spares = 0; spares < 2; spares++) {
        lull = glimpse_begin_lull(&pass, PAGE_HUGE, 190, spares);
        assert_int_equal(glimpse_lull_goes_on(&lull, (struct window_count){190, 0}), spares);
    }
}

static void lulls_change_no_window_until_they_last(void **state)
{
    static struct node_heat node;
    struct heat_profile heat = {.nodes = {&node}};
    struct focus focus = {};
    unsigned lulls = 0;
    uint64_t window_us;
    struct pass pass;

    (void)state;
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        node.bytes[tier][heat_class(PAGE_HUGE, heat_band(HEAT_BUSY))] = 200 * MIB;
    pass = (struct pass){.kind = PASS_SAMPLE};
    focus_plan(&focus, &heat, 0, 0, SEC, &pass);
    focus_passed(&focus, &heat, &pass, &(struct pass_outcome){.glimpsed[PAGE_HUGE] = {130, 70}},
                 SEC);
    window_us = focus.window_us[PAGE_HUGE];
    for (;; lulls++) {
        pass = (struct pass){.kind = PASS_SAMPLE};
        focus_plan(&focus, &heat, 0, 0, SEC, &pass);
        assert_int_equal(pass.window_us[PAGE_HUGE], window_us);
        if (!pass.huge_part)
            break;
        assert_true(lulls < 5);
        assert_true(focus_passed(&focus, &heat, &pass, &(struct pass_outcome){}, SEC));
    }
    assert_true(lulls > 0);
}

static void the_parts_of_a_huge_page_that_splits_as_it_moves_keep_its_heat(void **state)
{
    static const unsigned whole[] = {HEAT_UNUSED, HEAT_IDLE, HEAT_BUSY, HEAT_HOT + 22};
    static const unsigned part[] = {HEAT_UNUSED, HEAT_IDLE, HEAT_TOUCHED, HEAT_HOT + 4};

    for (size_t i = 0; i < ARRAY_SIZE(whole); i++) {
        history_set(*state, TABLE_ENTRIES, whole[i]);
        history_prepare_split(*state, TABLE_ENTRIES);
        history_move(*state, TABLE_ENTRIES + 511, 7, 1);
        assert_int_equal(history_get(*state, 7), part[i]);
        assert_int_equal(history_get(*state, TABLE_ENTRIES), whole[i]);
    }
}

static void a_window_that_its_clearing_stretched_does_not_count(void **state)
{
    struct window window = {100, .entries = 16};

    (void)state;
    window_open(&window, 400);
    assert_int_equal(window_judge(&window, 10, (struct window_count){16, 16}), WINDOW_COUNT);
    window_open(&window, 10000);
    assert_int_equal(window_judge(&window, 10, (struct window_count){16, 16}), WINDOW_DISCARD);
    /* The tenant was held up too. */
    assert_int_equal(window_judge(&window, 10, (struct window_count){16, 3}), WINDOW_COUNT);
}

/* The next window, after one of 8 ms that showed most pages, and a clearing of their process. */
static uint64_t window_after(uint64_t clear_us)
{
    struct pass pass = {PASS_SAMPLE, .window_us = {8 * MSEC}};
    struct window window = {pass.window_us[PAGE_SMALL], .entries = 1000, .by_process = true};
    struct pass_outcome outcome = {.glimpsed = {{200, 800}}};
    struct focus focus = {};

    window_open(&window, clear_us);
    outcome.timed[PAGE_SMALL][window_is_least(&window)] = window.entries;
    focus_passed(&focus, &(struct heat_profile){}, &pass, &outcome, SEC);
    return focus.window_us[PAGE_SMALL];
}

static void a_window_shrinks_no_further_than_its_clearing_allows(void **state)
{
    (void)state;
    assert_true(window_after(MSEC) < 8 * MSEC);
    assert_int_equal(window_after(20 * MSEC), 8 * MSEC);
}

static void a_patient_tenant_still_notices_a_new_hot_set(void **state)
{
    (void)state;
    for (uint64_t earlier = 0; earlier <= 160 * MIB; earlier += 16 * MIB) {
        struct pace pace = {.watching = true, .footprint = 250 * MIB, .started_us = SEC};

        pace_passed(&pace, sample, &(struct pass_outcome){.woken_bytes = earlier}, 2 * SEC);
        pace.news_left = 0;
        pace.patience_us = 8 * SEC;
        pace_passed(&pace, sample, &(struct pass_outcome){.woken_bytes = 80 * MIB}, 10 * SEC);
        assert_false(pace_is_patient(&pace));
    }
}

struct runner {
    struct settling settling;
    uint32_t ticks[MAX_NODES];
    uint64_t now_us;
};

/* Looks once a second, while `percent` of its time is on node 1. Returns the looks that it was
 * settled at. */
static unsigned run_for(struct runner *runner, unsigned seconds, unsigned percent)
{
    unsigned settled = 0;

    while (seconds--) {
        runner->ticks[0] += 100 - percent;
        runner->ticks[1] += percent;
        settling_look(&runner->settling, runner->ticks, runner->now_us += SEC);
        settled += runner->settling.settled;
    }
    return settled;
}

static void a_process_settles_only_where_nearly_all_of_it_stays(void **state)
{
    struct runner runner = {};

    (void)state;
    assert_int_equal(run_for(&runner, 100, 60), 0);
    for (unsigned turn = 0; turn < 30; turn++)
        assert_int_equal(run_for(&runner, 3, turn % 2 ? 0 : 100), 0);
    assert_int_not_equal(run_for(&runner, 20, 90), 0);
    assert_int_equal(runner.settling.node, 1);
}

static void a_process_that_keeps_changing_socket_is_followed_ever_less(void **state)
{
    struct runner runner = {};
    unsigned followed = 0;

    (void)state;
    for (unsigned turn = 0; turn < 100; turn++)
        followed += run_for(&runner, 30, turn % 2 ? 0 : 100) > 0;
    assert_in_range(followed, 2, 5);
    assert_int_not_equal(run_for(&runner, 3000, 100), 0);
    assert_int_not_equal(run_for(&runner, 8, 0), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neighbours_keep_their_own_levels),
        cmocka_unit_test(levels_rise_in_two_samples_and_fall_in_three),
        cmocka_unit_test(a_shared_page_counts_once_and_as_touched_by_any),
        cmocka_unit_test(a_steady_level_is_the_rate_whatever_the_window),
        cmocka_unit_test(a_page_with_no_past_joins_those_in_light_use_at_its_first_touch),
        cmocka_unit_test(trials_tell_how_well_a_level_predicts),
        cmocka_unit_test(a_few_strays_leave_idle_pages_out_of_use),
        cmocka_unit_test(a_frame_set_survives_growth),
        cmocka_unit_test(the_picker_keeps_the_best_in_address_order),
        cmocka_unit_test(before_any_pass_has_ended_a_search_stops_at_the_first_untouched_pages),
        cmocka_unit_test(a_huge_page_needs_slack),
        cmocka_unit_test(sentinels_are_spread_over_all_pages_whatever_their_pattern),
        cmocka_unit_test(a_woken_sentinel_calls_for_a_probe_that_the_budget_would_put_off),
        cmocka_unit_test(scans_rest_until_slow_pages_wake),
        cmocka_unit_test(only_a_page_left_alone_for_15_s_counts_as_unused),
        cmocka_unit_test(the_sets_of_shared_pages_have_one_bound_for_all_tenants),
        cmocka_unit_test(a_shared_page_that_cannot_be_remembered_does_not_cool),
        cmocka_unit_test(a_glimpse_grades_only_busy_pages_and_a_sweep_counts_little),
        cmocka_unit_test(a_short_window_waits_for_the_tenant_to_run_but_not_for_ever),
        cmocka_unit_test(a_round_that_meets_a_pause_of_the_whole_tenant_is_a_lull),
        cmocka_unit_test(lulls_change_no_window_until_they_last),
        cmocka_unit_test(the_parts_of_a_huge_page_that_splits_as_it_moves_keep_its_heat),
        cmocka_unit_test(a_window_that_its_clearing_stretched_does_not_count),
        cmocka_unit_test(a_window_shrinks_no_further_than_its_clearing_allows),
        cmocka_unit_test(a_patient_tenant_still_notices_a_new_hot_set),
        cmocka_unit_test(a_process_settles_only_where_nearly_all_of_it_stays),
        cmocka_unit_test(a_process_that_keeps_changing_socket_is_followed_ever_less),
    };

    return cmocka_run_group_tests(tests, make_history, free_history);
}
