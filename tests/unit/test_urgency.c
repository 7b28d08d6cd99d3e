/* Glitter's urgency classes, and the turns that they get. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "policy/urgency.h"
#include "units.h"

#define ALL_CLASSES ((1U << URGENCY_CLASSES) - 1)
#define ROUND 40 /* the sum of the weights */

static const struct host_settings by_fraction = {};
static const struct host_settings by_time = {
    .time_map_us = {SEC, 2 * SEC, 5 * SEC, 10 * SEC, 30 * SEC},
};

static void a_blocked_tenant_is_first(void **state)
{
    (void)state;
    assert_int_equal(urgency_class(&by_fraction, true, 0, 1000, 0), 1);
    assert_int_equal(urgency_class(&by_time, true, 0, UNLIMITED, 0), 1);
}

static void no_limit_is_last(void **state)
{
    (void)state;
    assert_int_equal(urgency_class(&by_fraction, false, TIB, UNLIMITED, 1e30), 7);
    assert_int_equal(urgency_class(&by_time, false, TIB, UNLIMITED, 1e30), 7);
}

static void each_tenth_left_is_a_class(void **state)
{
    (void)state;
    assert_int_equal(urgency_class(&by_fraction, false, 1200, 1000, 0), 2);
    for (uint64_t tenths = 1; tenths <= 5; tenths++) {
        assert_int_equal(urgency_class(&by_fraction, false, 1000 - 100 * tenths, 1000, 0),
                         tenths + 1);
        assert_int_equal(urgency_class(&by_fraction, false, 999 - 100 * tenths, 1000, 0),
                         tenths + 2);
    }
    assert_int_equal(urgency_class(&by_fraction, false, 0, 1000, 1e9), 7);
}

static void a_time_map_goes_by_time_left(void **state)
{
    (void)state;
    for (unsigned i = 0; i < ARRAY_SIZE(by_time.time_map_us); i++) {
        uint64_t left = 10 * by_time.time_map_us[i] / SEC;

        assert_int_equal(urgency_class(&by_time, false, 1000 - left, 1000, 10), i + 2);
        assert_int_equal(urgency_class(&by_time, false, 999 - left, 1000, 10), i + 3);
    }
    assert_int_equal(urgency_class(&by_time, false, 999, 1000, 0), 7);
}

static void turns_follow_the_weights(void **state)
{
    static const unsigned expected[URGENCY_CLASSES] = {16, 8, 6, 4, 3, 2, 1};
    struct urgency_turns turns = {};

    (void)state;
    for (unsigned round = 0; round < 10; round++) {
        unsigned served[URGENCY_CLASSES] = {};

        for (unsigned turn = 0; turn < ROUND; turn++) {
            unsigned class = urgency_next(&turns, ALL_CLASSES);

            assert_true(turn || class == 1);
            served[class - 1]++;
        }
        assert_memory_equal(served, expected, sizeof(served));
    }
}

static void no_class_starves_as_others_come_and_go(void **state)
{
    (void)state;
    for (unsigned steady = 1; steady <= URGENCY_CLASSES; steady++) {
        struct urgency_turns turns = {};
        unsigned random = steady, waited = 0;

        for (unsigned turn = 0; turn < 100000; turn++) {
            unsigned waiting, class;

            random = random * 1664525 + 1013904223;
            waiting = (random >> 16 & ALL_CLASSES) | 1U << (steady - 1);
            class = urgency_next(&turns, waiting);
            assert_true(waiting >> (class - 1) & 1);
            waited = class == steady ? 0 : waited + 1;
            assert_in_range(waited, 0, 2 * ROUND);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_blocked_tenant_is_first),
        cmocka_unit_test(no_limit_is_last),
        cmocka_unit_test(each_tenth_left_is_a_class),
        cmocka_unit_test(a_time_map_goes_by_time_left),
        cmocka_unit_test(turns_follow_the_weights),
        cmocka_unit_test(no_class_starves_as_others_come_and_go),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
