/* The fair-share formulas, against the values that the design gives. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "credit.h"
#include "policy/amount.h"
#include "policy/exchange.h"
#include "policy/overage.h"
#include "policy/share.h"
#include "policy/thrash.h"

static void throttle_follows_the_fourth_power(void **state)
{
    (void)state;
    assert_float_equal(overage_throttle(100, 100), 1, 0);
    assert_float_equal(overage_throttle(50, 100), 1, 0);
    assert_float_equal(overage_throttle(101, 100), 0.961, 0.0005);
    assert_float_equal(overage_throttle(110, 100), 0.683, 0.0005);
    assert_float_equal(overage_throttle(200, 100), 0.0625, 0);
    assert_float_equal(overage_throttle(900, 100), 0.0625, 0);
    assert_float_equal(overage_throttle(1, 0), 0.0625, 0);
    assert_float_equal(overage_throttle(0, 0), 1, 0);
}

static void demotion_follows_the_overage(void **state)
{
    (void)state;
    assert_int_equal(overage_demotion(90, 120, 80), 30);
    assert_int_equal(overage_demotion(80, 80, 80), 0);
    assert_int_equal(overage_demotion(70, 70, 80), 0);
    assert_int_equal(overage_demotion(0, 0, 0), 0);
    assert_int_equal(overage_demotion(64 * TIB, 64 * TIB, 16 * TIB), 48 * TIB);
}

static void amounts_resolve(void **state)
{
    (void)state;
    assert_int_equal(amount_bytes((struct amount){AMOUNT_BYTES, GIB, 0}, TIB, 0.75), GIB);
    assert_int_equal(amount_bytes((struct amount){AMOUNT_PERCENT, 0, 0.5}, 2 * GIB, 0.75), GIB);
    /* The paper's CI case: 256 GB on a host of 768 + 256. */
    assert_int_equal(amount_bytes((struct amount){AMOUNT_AUTO, 0, 0}, 256 * GIB, 0.75), 192 * GIB);
    assert_int_equal(amount_bytes((struct amount){AMOUNT_MAX, 0, 0}, GIB, 0.75), UNLIMITED);
}

static struct claim claim(uint64_t usage, uint64_t guaranteed, uint64_t hot, uint32_t weight)
{
    return (struct claim){
        .usage = usage * GIB,
        .guaranteed = guaranteed * GIB,
        .hot = hot * GIB,
        .weight = weight,
        .ceiling = UNLIMITED,
    };
}

#define assert_share(claim, gib) assert_in_range((claim).share, (gib)*GIB - KIB, (gib)*GIB)

/* Section V-B of the paper: footprints of 120, 70 and 70 with protections of 80. */
static void unused_protection_is_lent(void **state)
{
    struct claim claims[] = {claim(120, 80, 120, 100), claim(70, 70, 70, 100),
                             claim(50, 70, 70, 100)};

    (void)state;
    assert_true(share_node(claims, 3, 240 * GIB, 0));
    assert_share(claims[0], 100);
    assert_share(claims[1], 70);
    assert_share(claims[2], 70);
}

static void the_rest_goes_by_weight_to_those_that_use_it(void **state)
{
    struct claim claims[] = {claim(10, 10, 200, 300), claim(50, 0, 200, 100), claim(80, 0, 5, 900)};

    (void)state;
    assert_true(share_node(claims, 3, 135 * GIB, 0));
    assert_share(claims[0], 100);
    assert_share(claims[1], 30);
    assert_share(claims[2], 5);
}

static void idle_pages_give_way_by_overage(void **state)
{
    struct claim claims[] = {claim(120, 80, 0, 100), claim(90, 80, 0, 100), claim(30, 30, 0, 100)};

    (void)state;
    assert_false(share_node(claims, 3, 250 * GIB, 0));
    assert_share(claims[0], 120);
    assert_true(share_node(claims, 3, 250 * GIB, 15 * GIB));
    assert_share(claims[0], 116);
    assert_share(claims[1], 89);
    assert_share(claims[2], 30);
}

/* A profile of one node, whose last sample found `touched` of each of 1,000 pages of a class. */
struct tried {
    struct heat_profile profile;
    struct node_heat node;
};

static unsigned try_class(struct tried *tried, enum tier tier, enum page_size size, unsigned level,
                          uint64_t mib, float touched)
{
    struct evidence *samples = &tried->profile.evidence[LOOK_SAMPLE][size];
    unsigned class = heat_class(size, heat_band(level));

    tried->profile.nodes[0] = &tried->node;
    tried->node.bytes[tier][class] = mib * MIB;
    samples->window_us = samples->longest_us = SEC;
    samples->trials[tier][heat_band(level)] = (struct trials){1000, 1000 * touched};
    exchange_review(&tried->profile, false);
    return class;
}

/* What is traded for a lone slow huge page of the busiest band, after these glimpses of it. */
static uint64_t traded_for_lone_page(struct trials glimpses)
{
    const unsigned top = heat_band(HEAT_BUSY) + 8, cut = top - 4;
    struct node_heat node = {};
    struct heat_profile heat = {.nodes = {&node}};
    struct evidence *evidence = &heat.evidence[LOOK_GLIMPSE][PAGE_HUGE];

    evidence->window_us = evidence->longest_us = 10 * MSEC;
    node.bytes[TIER_LOCAL][heat_class(PAGE_HUGE, cut)] = 100 * MIB;
    evidence->trials[TIER_LOCAL][cut] = (struct trials){100, 45};
    node.bytes[TIER_LOCAL][heat_class(PAGE_HUGE, top)] = 40 * MIB;
    evidence->trials[TIER_LOCAL][top] = (struct trials){60, 58};
    node.bytes[TIER_SLOW][heat_class(PAGE_HUGE, top)] = HUGE_BYTES;
    evidence->trials[TIER_SLOW][top] = glimpses;
    exchange_review(&heat, false);
    return exchange_find(&heat, 0).bytes;
}

static void local_pages_vouch_for_a_slow_one_like_them(void **state)
{
    (void)state;
    assert_int_equal(traded_for_lone_page((struct trials){3, 3}), HUGE_BYTES);
    assert_int_equal(traded_for_lone_page((struct trials){3, 0}), 0);
    assert_int_equal(traded_for_lone_page((struct trials){}), 0);
}

/* Glimpses lift pages to new bands, and the samples after them may leave their bits set. */
static void busy_slow_pages_that_no_sample_has_tried_are_retested(void **state)
{
    static struct tried tried;

    (void)state;
    tried.node.bytes[TIER_SLOW][heat_class(PAGE_SMALL, heat_band(HEAT_BUSY + 6))] = MIB;
    try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_IDLE, 5, 0);
    assert_true(exchange_lacks_trials(&tried.profile));
    try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_BUSY + 6, 1, 1);
    assert_false(exchange_lacks_trials(&tried.profile));
}

static void exchange_needs_a_measured_gain(void **state)
{
    static struct tried tried;
    unsigned hot = try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_BUSY, 30, 1);
    unsigned idle = try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_IDLE, 5, 0);
    unsigned busy = try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_BUSY, 50, 1);
    struct exchange found;

    (void)state;
    try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_UNUSED, 10, 0);
    found = exchange_find(&tried.profile, 0);
    assert_int_equal(found.bytes, 15 * MIB);
    assert_true(classes_have(&found.hot, hot));
    assert_true(classes_have(&found.cold, idle));
    assert_false(classes_have(&found.cold, busy));

    try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_BUSY, 30, 0.5F);
    try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_IDLE, 5, 0.5F);
    try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_UNUSED, 10, 0.5F);
    assert_int_equal(exchange_find(&tried.profile, 0).bytes, 0);
}

/* The slow pages that a sweep is about to reach are touched more, but did not rank higher. */
static void exchange_does_not_chase_a_sweep(void **state)
{
    static struct tried tried;

    (void)state;
    try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_IDLE, 30, 0.3F);
    try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_TOUCHED, 10, 0);
    try_class(&tried, TIER_LOCAL, PAGE_SMALL, HEAT_IDLE, 30, 0);
    assert_int_equal(exchange_find(&tried.profile, 0).bytes, 0);
}

static void sizes_compete_by_the_byte_unless_out_of_use(void **state)
{
    static struct tried tried, idle = {.profile.ranking.idle_bands = 7};

    (void)state;
    try_class(&tried, TIER_SLOW, PAGE_SMALL, HEAT_IDLE, 30, 0.1F);
    try_class(&tried, TIER_LOCAL, PAGE_HUGE, HEAT_BUSY, 20, 0.9F);
    assert_int_equal(exchange_find(&tried.profile, 0).bytes, 20 * MIB);

    try_class(&idle, TIER_SLOW, PAGE_HUGE, HEAT_HOT, 20, 0.5F);
    try_class(&idle, TIER_LOCAL, PAGE_SMALL, HEAT_IDLE, 4, 0);
    try_class(&idle, TIER_LOCAL, PAGE_SMALL, HEAT_TOUCHED, 30, 0.1F);
    assert_int_equal(exchange_find(&idle.profile, 0).bytes, 4 * MIB);
}

static const struct thrash_period sweeping = {
    .elapsed_us = 5 * SEC,
    .thrash_bytes = 50 * MIB,
    .promoted_bytes = 80 * MIB,
    .woken_bytes = 80 * MIB,
    .active_bytes = 40 * MIB,
    .local_bytes = 48 * MIB,
    .footprint_bytes = 400 * MIB,
};

static void thrash_halves_and_calm_doubles(void **state)
{
    struct thrash_period calm = sweeping;
    struct thrash thrash = THRASH_NONE;
    static const uint64_t limits[] = {UNLIMITED, UNLIMITED, 8 * MIB, 4 * MIB, 2 * MIB};
    static const uint64_t recovery[] = {4 * MIB, 8 * MIB, UNLIMITED};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        thrash_update(&thrash, &sweeping, 16 * MIB);
        assert_int_equal(thrash.limit, limits[i]);
    }
    calm.thrash_bytes = 0;
    for (size_t i = 0; i < ARRAY_SIZE(recovery); i++) {
        thrash_update(&thrash, &calm, 16 * MIB);
        assert_int_equal(thrash.limit, recovery[i]);
    }
}

static void only_lasting_steady_thrash_is_slowed(void **state)
{
    struct thrash once = THRASH_NONE, freeing = THRASH_NONE, changing = THRASH_NONE;

    (void)state;
    for (unsigned i = 0; i < 10; i++) {
        struct thrash_period period = sweeping;

        /* One move of the hot set, whose demotions go on for long. */
        period.woken_bytes = i ? 0 : sweeping.woken_bytes;
        thrash_update(&once, &period, GIB);
        period = sweeping;
        period.freed_bytes = 100 * MIB;
        thrash_update(&freeing, &period, GIB);
        period = sweeping;
        period.active_bytes = i % 2 ? 40 * MIB : 200 * MIB;
        thrash_update(&changing, &period, GIB);

        assert_int_equal(once.limit, UNLIMITED);
        assert_int_equal(freeing.limit, UNLIMITED);
        assert_int_equal(changing.limit, UNLIMITED);
    }
}

static void credit_fills_to_its_cap_and_repays_debt(void **state)
{
    struct credit credit = {};

    (void)state;
    assert_int_equal(credit_refill(&credit, 10 * SEC, 100, 250), 250);
    credit_spend(&credit, 400);
    assert_int_equal(credit_refill(&credit, 11 * SEC, 100, 250), 0);
    assert_int_equal(credit_refill(&credit, 12 * SEC, 100, 250), 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(throttle_follows_the_fourth_power),
        cmocka_unit_test(demotion_follows_the_overage),
        cmocka_unit_test(amounts_resolve),
        cmocka_unit_test(unused_protection_is_lent),
        cmocka_unit_test(the_rest_goes_by_weight_to_those_that_use_it),
        cmocka_unit_test(idle_pages_give_way_by_overage),
        cmocka_unit_test(exchange_needs_a_measured_gain),
        cmocka_unit_test(busy_slow_pages_that_no_sample_has_tried_are_retested),
        cmocka_unit_test(local_pages_vouch_for_a_slow_one_like_them),
        cmocka_unit_test(exchange_does_not_chase_a_sweep),
        cmocka_unit_test(sizes_compete_by_the_byte_unless_out_of_use),
        cmocka_unit_test(thrash_halves_and_calm_doubles),
        cmocka_unit_test(only_lasting_steady_thrash_is_slowed),
        cmocka_unit_test(credit_fills_to_its_cap_and_repays_debt),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
