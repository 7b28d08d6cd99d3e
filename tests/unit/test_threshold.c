/* Glitter's adaptive threshold. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "policy/threshold.h"
#include "units.h"

static const struct threshold_range range = {.lower = 300, .upper = 1000, .reset_cycles = 7};

static void growth_beyond_eviction_lowers_it(void **state)
{
    (void)state;
    assert_int_equal(threshold_next(800, range, 2, 1), 400);
    assert_int_equal(threshold_next(800, range, 2, 0.5), 400);
    assert_int_equal(threshold_next(800, range, 4, 1), range.lower);
    assert_int_equal(threshold_next(range.lower, range, 1e30, 1), range.lower);
}

static void more_misses_pull_it_back(void **state)
{
    (void)state;
    assert_int_equal(threshold_next(800, range, 2, 2), 600);
    assert_int_equal(threshold_next(800, range, 2, 4), 700);
    assert_in_range(threshold_next(800, range, 2, 1e30), 799, 800);
}

static void pullback_lies_between_the_old_and_the_lowered(void **state)
{
    (void)state;
    for (uint64_t old = range.lower; old <= range.upper; old += 50)
        for (unsigned alpha = 11; alpha < 200; alpha += 7) {
            uint64_t last = threshold_next(old, range, alpha / 10.0, 1);

            for (unsigned beta = 11; beta < 200; beta += 7) {
                uint64_t next = threshold_next(old, range, alpha / 10.0, beta / 10.0);

                assert_in_range(next, last, old);
                last = next;
            }
        }
}

static void it_climbs_back_over_m_cycles(void **state)
{
    uint64_t threshold = range.lower;

    (void)state;
    for (unsigned cycle = 1; cycle <= range.reset_cycles; cycle++) {
        threshold = threshold_next(threshold, range, 1, 5);
        assert_int_equal(threshold, range.lower + UINT64_C(100) * cycle);
    }
    assert_int_equal(threshold_next(threshold, range, 0, 1), range.upper);
}

static void it_stays_up_until_eviction_is_measured(void **state)
{
    struct threshold threshold = {};

    (void)state;
    threshold_cycle(&threshold, range, 1e12, 0, SEC);
    assert_int_equal(threshold.margin, 0);
    threshold_measure(&threshold, 4 * KIB, SEC);
    threshold_measure(&threshold, GIB, 0);
    threshold_cycle(&threshold, range, 1e12, 0, SEC);
    assert_int_equal(threshold.margin, 0);
}

static void cycles_use_the_measured_rates(void **state)
{
    struct threshold threshold = {};

    (void)state;
    threshold_measure(&threshold, 50 * MIB, SEC / 2);
    threshold_cycle(&threshold, range, 100.0 * MIB, 1.0 * GIB, SEC);
    assert_int_equal(threshold.margin, 0);
    /* alpha and beta are 2, so 1000 becomes 750. */
    threshold_cycle(&threshold, range, 200.0 * MIB, 2.0 * GIB, SEC);
    assert_in_range(threshold.margin, 250, 251);
    threshold_cycle(&threshold, range, 0, 0, SEC);
    assert_in_range(threshold.margin, 150, 151);
}

static void a_few_misses_are_not_a_rise(void **state)
{
    struct threshold threshold = {};

    (void)state;
    threshold_measure(&threshold, 100 * MIB, SEC);
    threshold_cycle(&threshold, range, 200.0 * MIB, 4.0 * KIB, SEC);
    assert_in_range(threshold.margin, 490, 500);
}

static void growth_in_lumps_is_no_burst_until_it_gets_ahead(void **state)
{
    struct threshold_range slack = range;
    struct threshold threshold = {};

    (void)state;
    slack.slack = 5 * MIB;
    threshold_measure(&threshold, 2 * MIB, SEC);
    /* 1.5 MiB a second, all of it in every fourth cycle. */
    for (unsigned cycle = 0; cycle < 100; cycle++) {
        threshold_cycle(&threshold, slack, cycle % 4 ? 0 : 6.0 * MIB, 0, SEC);
        assert_int_equal(threshold.margin, 0);
    }
    /* 4 MiB a second is 2, 4 and then 6 MiB ahead. */
    for (unsigned cycle = 0; cycle < 3; cycle++) {
        threshold_cycle(&threshold, slack, 4.0 * MIB, 0, SEC);
        assert_int_equal(threshold.margin, cycle < 2 ? 0 : 500);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(growth_beyond_eviction_lowers_it),
        cmocka_unit_test(more_misses_pull_it_back),
        cmocka_unit_test(pullback_lies_between_the_old_and_the_lowered),
        cmocka_unit_test(it_climbs_back_over_m_cycles),
        cmocka_unit_test(it_stays_up_until_eviction_is_measured),
        cmocka_unit_test(cycles_use_the_measured_rates),
        cmocka_unit_test(a_few_misses_are_not_a_rise),
        cmocka_unit_test(growth_in_lumps_is_no_burst_until_it_gets_ahead),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
