/* The heat history, the tally of a pass, the picker, and the pace of scans. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "arch.h"
#include "heat/glimpse.h"
#include "heat/picker.h"
#include "heat/window.h"
#include "policy/pace.h"
#include "units.h"

static const struct pass sample = {.kind = PASS_SAMPLE, .clear = true};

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
    const struct pass ageing = {.kind = PASS_PRIME, .age = true};
    unsigned level = heat_after_sample(HEAT_UNUSED, true);

    (void)state;
    assert_true(level < HEAT_HOT);
    assert_true(heat_after_sample(level, true) >= HEAT_HOT);

    level = HEAT_MAX;
    for (int i = 0; i < 3; i++)
        level = heat_after_sample(level, false);
    assert_int_equal(level, HEAT_IDLE);
    assert_int_equal(heat_after_sample(level, false), HEAT_IDLE);
    assert_int_equal(heat_after_pass(&ageing, level, false), HEAT_UNUSED);
    assert_int_equal(heat_after_pass(&ageing, HEAT_UNUSED, true), HEAT_IDLE);
    assert_int_equal(heat_after_pass(&(struct pass){.first = true}, HEAT_MAX, true), HEAT_UNUSED);
    assert_true(heat_for_demotion(HEAT_UNUSED, true) > HEAT_IDLE);
}

static void a_shared_page_counts_once_and_as_touched_by_any(void **state)
{
    static struct heat_profile profile;
    static struct tally tally;
    const unsigned mappings = 3;

    tally_begin(&tally, sample);
    /* Frame N is touched through the mappings whose bits are set in N. */
    for (uint64_t pfn = 0; pfn < 8; pfn++)
        history_set(*state, pfn, 6);
    for (unsigned mapping = 0; mapping < mappings; mapping++)
        for (uint64_t pfn = 0; pfn < 8; pfn++)
            tally_shared_page(&tally, *state,
                              (struct sighting){pfn, PAGE_BYTES, 2, TIER_SLOW, pfn >> mapping & 1});
    tally_finish(&tally, &profile);

    for (uint64_t pfn = 0; pfn < 8; pfn++)
        assert_int_equal(history_get(*state, pfn), heat_after_sample(6, pfn != 0));
    assert_int_equal(tally.outcome.seen_bytes, 8 * PAGE_BYTES);
    assert_int_equal(tally.outcome.touched_bytes, 7 * PAGE_BYTES);
    assert_int_equal(profile.bytes[2][TIER_SLOW][HEAT_BUSY], 7 * PAGE_BYTES);
    assert_int_equal(heat_bytes_from(profile.bytes[2][TIER_SLOW], 0), 8 * PAGE_BYTES);
}

static void rates_tell_how_well_a_level_predicts(void **state)
{
    static struct heat_profile profile;
    static struct tally tally;

    for (int pass = 0; pass < 2; pass++) {
        tally_begin(&tally, sample);
        for (uint64_t pfn = 0; pfn < 4000; pfn++) {
            history_set(*state, pfn, HEAT_MAX);
            tally_page(
                &tally, *state,
                (struct sighting){pfn, PAGE_BYTES, 0, TIER_LOCAL, pfn % (pass ? 2 : 4) == 0});
        }
        assert_false(heat_is_known(&profile));
        tally_finish(&tally, &profile);
    }
    assert_true(heat_is_known(&profile));
    assert_float_equal(profile.rate[TIER_LOCAL][HEAT_MAX], 0.5, 0.01);
    assert_float_equal(profile.lasting_rate[TIER_LOCAL][HEAT_MAX], 0.25, 0.01);
}

static void a_frame_set_survives_growth(void **state)
{
    struct frame_pool pool = {};
    struct frame_set set = {};

    (void)state;
    for (uint64_t i = 0; i < 5000; i++)
        assert_true(frame_set_add(&set, &pool, i * 97));
    for (uint64_t i = 0; i < 5000; i++) {
        assert_false(frame_set_add(&set, &pool, i * 97));
        assert_false(frame_set_has(&set, i * 97 + 1));
    }
    frame_set_clear(&set);
    assert_false(frame_set_has(&set, 0));
}

static void the_picker_keeps_the_best_in_address_order(void **state)
{
    static const uint8_t levels[] = {2, 7, 5, 0, 6, 7, 4, 5};
    struct picker picker;
    struct pick *picks;
    uint64_t bytes;
    size_t count;

    (void)state;
    picker_init(&picker, (struct selection){3 * PAGE_BYTES, 0, .good = 6, .limit = 4}, PREFER_HOT);
    assert_false(picker_wants(&picker, 3));
    for (uint64_t i = 0; i < ARRAY_SIZE(levels); i++) {
        assert_int_equal(picker_is_satisfied(&picker), i > 5);
        picker_offer(&picker, (struct pick){.address = i, .bytes = PAGE_BYTES, .level = levels[i]});
    }
    picks = picker_take(&picker, &count, &bytes);
    assert_int_equal(count, 3);
    assert_int_equal(picks[0].address * 100 + picks[1].address * 10 + picks[2].address, 145);
    free(picks);
    picker_release(&picker);
}

static void a_huge_page_needs_slack(void **state)
{
    (void)state;
    for (uint64_t slack = 0; slack <= MIB; slack += MIB) {
        struct picker picker;
        uint64_t bytes;
        size_t count;

        picker_init(&picker, (struct selection){3 * MIB, slack, 0, HEAT_MAX}, PREFER_COLD);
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

    *now_us =
        max_u64(*now_us, pace_next(pace, (struct pace_waits){20 * SEC, SEC, SEC}, true, &pass));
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

/* Follows one page through each pass. Returns whether it ever passed for unused after a touch. */
static bool passes_for_unused(uint64_t touch_every_us, bool rests)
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
        if (pace_next(&pace, (struct pace_waits){60 * SEC, SEC, SEC}, false, &pass) <= now) {
            level = heat_after_pass(&pass, level, accessed);
            accessed &= !pass.clear;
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
    (void)state;
    for (int rests = 0; rests < 2; rests++) {
        for (uint64_t every = 2 * SEC; every <= 15 * SEC; every += SEC)
            assert_false(passes_for_unused(every, rests));
        assert_true(passes_for_unused(200 * SEC, rests));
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
        tally_begin(&tallies[tenant], (struct pass){.kind = PASS_SAMPLE});
        for (uint64_t page = 0; page < 50000; page++)
            tally_shared_page(&tallies[tenant], history,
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
    tally_begin(&tally, (struct pass){.kind = PASS_SAMPLE});
    for (unsigned mapping = 0; mapping < 10; mapping++)
        tally_shared_page(&tally, history, (struct sighting){7, PAGE_BYTES, .touched = !mapping});
    assert_int_equal(history_get(history, 7), HEAT_MAX);
    history_free(history);
}

static void a_glimpse_grades_only_busy_pages_and_a_sweep_counts_little(void **state)
{
    struct history *history = history_new();
    struct glimpse glimpse = {};
    struct tally tally;

    (void)state;
    tally_begin(&tally, (struct pass){.kind = PASS_SAMPLE});
    for (uint64_t pfn = 0; pfn < 1000; pfn++) {
        history_set(history, pfn, pfn < 999 ? HEAT_BUSY + 1 : HEAT_HOT);
        glimpse_page(&glimpse, &tally, history,
                     (struct sighting){pfn, PAGE_BYTES, .touched = pfn < 400});
    }
    glimpse_end(&glimpse, &tally);
    assert_true(history_get(history, 0) > HEAT_BUSY + 1);
    assert_in_range(history_get(history, 400), HEAT_BUSY_LOW, HEAT_BUSY - 1);
    assert_int_equal(history_get(history, 999), HEAT_HOT);
    assert_float_equal(tally.trials[TIER_LOCAL][heat_grade(HEAT_BUSY + 1)].count, 2, 0.01);
    history_free(history);
}

static void a_short_window_waits_for_the_tenant_to_run_but_not_for_ever(void **state)
{
    struct window window = {100, .entries = 16};
    unsigned extensions = 0;

    (void)state;
    window_open(&window, 400);
    assert_int_equal(window.wait_us, 0);
    assert_int_equal(window_judge(&window, 10, 3), WINDOW_COUNT);
    assert_int_equal(window_judge(&window, 4000, 16), WINDOW_DISCARD);
    while (window_judge(&window, window.wait_us, 0) == WINDOW_EXTEND)
        assert_in_range(++extensions * window.wait_us, 100, 5000);
    assert_true(extensions > 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neighbours_keep_their_own_levels),
        cmocka_unit_test(levels_rise_in_two_samples_and_fall_in_three),
        cmocka_unit_test(a_shared_page_counts_once_and_as_touched_by_any),
        cmocka_unit_test(rates_tell_how_well_a_level_predicts),
        cmocka_unit_test(a_frame_set_survives_growth),
        cmocka_unit_test(the_picker_keeps_the_best_in_address_order),
        cmocka_unit_test(a_huge_page_needs_slack),
        cmocka_unit_test(scans_rest_until_slow_pages_wake),
        cmocka_unit_test(only_a_page_left_alone_for_15_s_counts_as_unused),
        cmocka_unit_test(the_sets_of_shared_pages_have_one_bound_for_all_tenants),
        cmocka_unit_test(a_shared_page_that_cannot_be_remembered_does_not_cool),
        cmocka_unit_test(a_glimpse_grades_only_busy_pages_and_a_sweep_counts_little),
        cmocka_unit_test(a_short_window_waits_for_the_tenant_to_run_but_not_for_ever),
    };

    return cmocka_run_group_tests(tests, make_history, free_history);
}
