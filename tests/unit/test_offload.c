/* TMO's step, and the limits on it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "heat/sources.h"
#include "policy/offload.h"
#include "units.h"

#define CURRENT UINT64_C(100000000000)

/* The formula is in floating point, and rounds down. */
#define assert_about(value, expected) assert_in_range(value, (expected)-1, (expected) + 1)

static const struct offload_settings paper = {
    .profile = OFFLOAD_ON,
    .ratio = 0.0005,
    .max_step = 0.01,
    .pressure = 0.001,
    .interval_us = 6 * SEC,
};

static const struct tenant_memory roomy_tenant = {.current = GIB, .swap_max = UNLIMITED};

static const struct swap_state roomy_swap = {
    .total_bytes = 1000 * MIB,
    .free_bytes = 1000 * MIB,
    .reserve = 0.1,
    .write_credit = UNLIMITED,
};

static void assert_allows(struct tenant_memory memory, struct swap_state swap, uint64_t bytes,
                          uint64_t swap_bytes, enum offload_state state)
{
    struct eviction eviction = offload_allow(10 * MIB, &memory, &swap);

    assert_int_equal(eviction.bytes, bytes);
    assert_int_equal(eviction.swap_bytes, swap_bytes);
    assert_int_equal(eviction.state, state);
}

static void step_falls_in_line_with_pressure(void **state)
{
    (void)state;
    assert_about(offload_step(&paper, CURRENT, 0), 50000000);
    assert_about(offload_step(&paper, CURRENT, 0.00025), 37500000);
    assert_about(offload_step(&paper, CURRENT, 0.0005), 25000000);
    assert_int_equal(offload_step(&paper, CURRENT, 0.001), 0);
    assert_int_equal(offload_step(&paper, CURRENT, 1), 0);
    assert_int_equal(offload_step(&paper, 0, 0), 0);
}

static void step_is_capped(void **state)
{
    struct offload_settings steep = paper;

    (void)state;
    steep.ratio = 0.05;
    assert_about(offload_step(&steep, CURRENT, 0), CURRENT / 100);
    assert_about(offload_step(&steep, CURRENT, 0.0005), CURRENT / 100);
    assert_about(offload_step(&steep, CURRENT, 0.0009), CURRENT / 200);
}

/* Each byte offloaded past the cold part stalls the tenant by `cost`. Returns the bytes left. */
static uint64_t settle(double cost, double *ret_pressure)
{
    uint64_t current = CURRENT, used = CURRENT / 2;

    for (unsigned tick = 0; tick < 100000; tick++) {
        *ret_pressure = cost * (double)sub_sat(used, current) / CURRENT;
        current -= offload_step(&paper, current, *ret_pressure);
    }
    return current;
}

static void pressure_settles_at_the_threshold_on_any_device(void **state)
{
    double pressure;

    (void)state;
    assert_in_range(settle(0.01, &pressure), CURRENT * 399 / 1000, CURRENT * 401 / 1000);
    assert_true(pressure <= paper.pressure);
    assert_in_range(settle(0.1, &pressure), CURRENT * 489 / 1000, CURRENT * 491 / 1000);
    assert_true(pressure <= paper.pressure);
}

static void memory_min_holds_cache_too(void **state)
{
    struct tenant_memory memory = roomy_tenant;

    (void)state;
    assert_allows(memory, roomy_swap, 10 * MIB, 10 * MIB, OFFLOAD_STATE_ACTIVE);
    memory.min = GIB - 3 * MIB;
    assert_allows(memory, roomy_swap, 3 * MIB, 3 * MIB, OFFLOAD_STATE_ACTIVE);
    memory.min = GIB;
    assert_allows(memory, roomy_swap, 0, 0, OFFLOAD_STATE_MEMORY_MIN);
    memory.min = UNLIMITED;
    assert_allows(memory, roomy_swap, 0, 0, OFFLOAD_STATE_MEMORY_MIN);
}

static void the_reserve_stays_free(void **state)
{
    struct swap_state swap = roomy_swap;

    (void)state;
    swap.free_bytes = 104 * MIB;
    assert_allows(roomy_tenant, swap, 10 * MIB, 4 * MIB, OFFLOAD_STATE_ACTIVE);
    swap.free_bytes = 100 * MIB;
    assert_allows(roomy_tenant, swap, 10 * MIB, 0, OFFLOAD_STATE_SWAP_FULL);
    swap.free_bytes = 0;
    assert_allows(roomy_tenant, swap, 10 * MIB, 0, OFFLOAD_STATE_SWAP_FULL);
    swap.total_bytes = 0;
    assert_allows(roomy_tenant, swap, 10 * MIB, 0, OFFLOAD_STATE_NO_SWAP);
}

static void swap_max_leaves_only_cache(void **state)
{
    struct tenant_memory memory = {.current = GIB, .swap = 6 * MIB, .swap_max = 8 * MIB};

    (void)state;
    assert_allows(memory, roomy_swap, 10 * MIB, 2 * MIB, OFFLOAD_STATE_ACTIVE);
    memory.swap_max = 4 * MIB;
    assert_allows(memory, roomy_swap, 10 * MIB, 0, OFFLOAD_STATE_SWAP_MAX);
}

static void the_write_budget_leaves_only_cache(void **state)
{
    struct swap_state swap = roomy_swap;

    (void)state;
    swap.write_credit = MIB;
    assert_allows(roomy_tenant, swap, 10 * MIB, MIB, OFFLOAD_STATE_WRITE_BUDGET);
    swap.write_credit = 0;
    assert_allows(roomy_tenant, swap, 10 * MIB, 0, OFFLOAD_STATE_WRITE_BUDGET);
}

static void written_pages_that_were_lost_count_of_are_freed_in_the_end(void **state)
{
    struct evict_request request = {.may_free = true, .idle_bytes = 10 * MIB};
    struct memcg_stat stat = {};

    (void)state;
    stat.bytes[MEMCG_SWAP_CACHED] = 30 * MIB;
    stat.bytes[MEMCG_SWAP_UNMAPPED] = 18 * MIB;
    assert_int_equal(sources_written(&request, &stat, 0).free_bytes, 0);
    request.idle_bytes = 0;
    assert_int_equal(sources_written(&request, &stat, 0).lingering_bytes, 18 * MIB);
    assert_int_equal(sources_written(&request, &stat, 0).free_bytes, 9 * MIB);
}

static void pages_that_the_kernel_wrote_go_first_and_only_down_to_the_threshold(void **state)
{
    struct evict_request request = {.may_free = true, .hurry = true, .excess_bytes = 70 * MIB};
    struct memcg_stat stat = {};

    (void)state;
    stat.bytes[MEMCG_SWAP_CACHED] = stat.bytes[MEMCG_SWAP_UNMAPPED] = 100 * MIB;
    stat.bytes[MEMCG_WRITEBACK] = 60 * MIB;
    assert_int_equal(sources_written(&request, &stat, 0).free_bytes, 40 * MIB);
    assert_true(sources_written(&request, &stat, 0).wait);
    request.excess_bytes = 10 * MIB;
    assert_int_equal(sources_written(&request, &stat, 0).free_bytes, 10 * MIB);
    stat.bytes[MEMCG_WRITEBACK] = 100 * MIB;
    assert_int_equal(sources_written(&request, &stat, 0).free_bytes, 0);
}

static void dirty_cache_is_not_asked_of_a_kernel_that_would_swap_instead(void **state)
{
    struct evict_request request = {.eviction.state = OFFLOAD_STATE_SWAP_FULL};
    struct memcg_stat stat = {};

    (void)state;
    stat.bytes[MEMCG_FILE_UNMAPPED] = 30 * MIB;
    stat.bytes[MEMCG_DIRTY] = 20 * MIB;
    assert_int_equal(sources_for_eviction(&request, &stat, GIB, 0, false).all_cache_bytes, 5 * MIB);
    stat.bytes[MEMCG_WRITEBACK] = 10 * MIB;
    assert_int_equal(sources_for_eviction(&request, &stat, GIB, 0, false).all_cache_bytes, 0);
    assert_int_equal(sources_for_eviction(&request, &stat, GIB, 0, true).all_cache_bytes, 30 * MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(step_falls_in_line_with_pressure),
        cmocka_unit_test(step_is_capped),
        cmocka_unit_test(pressure_settles_at_the_threshold_on_any_device),
        cmocka_unit_test(memory_min_holds_cache_too),
        cmocka_unit_test(the_reserve_stays_free),
        cmocka_unit_test(swap_max_leaves_only_cache),
        cmocka_unit_test(the_write_budget_leaves_only_cache),
        cmocka_unit_test(written_pages_that_were_lost_count_of_are_freed_in_the_end),
        cmocka_unit_test(pages_that_the_kernel_wrote_go_first_and_only_down_to_the_threshold),
        cmocka_unit_test(dirty_cache_is_not_asked_of_a_kernel_that_would_swap_instead),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
