/*
 * The controller on modelled hosts of up to a TiB, where a pass over a tenant takes many seconds.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../sim/model.h"
#include "arch.h"

#define HOT_RATE 50.0
#define STEADY_BYTES (700 * GIB)
#define WINDOW_BYTES (16 * GIB)
#define SWEPT_BYTES (240 * GIB)
/* About four samples, so a window has just been promoted when it moves. */
#define STAY_US (100 * SEC)

/* One tenant fills a TiB. Most of its bound goes to pages that are always hot. */
static struct model *make_full_host(void)
{
    struct model *model = model_new(768 * GIB, 256 * GIB, HUGE_BYTES, 1, 1);
    struct tenant_settings *settings = &model->tenants[0].settings;

    model->huge = false;
    settings->upper_bound = (struct amount){AMOUNT_BYTES, STEADY_BYTES + WINDOW_BYTES, 0};
    settings->lower_protection = settings->upper_bound;
    model_resize(model, 0, STEADY_BYTES + WINDOW_BYTES);
    model->node_bytes[MODEL_LOCAL] = STEADY_BYTES + WINDOW_BYTES;
    model_resize(model, 0, STEADY_BYTES + SWEPT_BYTES);
    model->node_bytes[MODEL_LOCAL] = 768 * GIB;
    model_use(model, 0, 0, STEADY_BYTES + WINDOW_BYTES, HOT_RATE);
    return model;
}

static void use_window(struct model *model, unsigned place)
{
    model_use(model, 0, STEADY_BYTES, SWEPT_BYTES, 0);
    model_use(model, 0, STEADY_BYTES + place * WINDOW_BYTES % SWEPT_BYTES, WINDOW_BYTES, HOT_RATE);
}

static void thrash_mitigation_engages_on_a_full_size_host(void **state)
{
    struct model *model = make_full_host();
    uint64_t unmitigated = 0, moved;
    unsigned place = 0;

    (void)state;
    for (; place < 12 && model->statuses[0].obstacle != OBSTACLE_THRASHING; place++) {
        moved = model->moved_bytes;
        use_window(model, place);
        model_run(model, STAY_US);
        model_tick(model);
        unmitigated = max_u64(unmitigated, model->moved_bytes - moved);
    }
    assert_true(unmitigated >= 2 * WINDOW_BYTES);
    assert_int_equal(model->statuses[0].obstacle, OBSTACLE_THRASHING);

    moved = model->moved_bytes;
    for (unsigned i = 0; i < 5; i++) {
        use_window(model, place++);
        model_run(model, STAY_US);
    }
    assert_true(model->moved_bytes - moved <= 5 * unmitigated / 2);

    /* The window stands still. */
    model_run(model, 8 * STAY_US);
    model_tick(model);
    assert_true(model->statuses[0].promote_limit == UNLIMITED);
    assert_true(model_locality(model, 0) >= 0.999);
    model_free(model);
}

static void one_move_of_a_large_hot_set_is_not_slowed(void **state)
{
    struct model *model = make_full_host();

    (void)state;
    model_run(model, 120 * SEC);
    use_window(model, 5);
    for (unsigned i = 0; i < 30; i++) {
        model_run(model, 10 * SEC);
        model_tick(model);
        assert_true(model->statuses[0].promote_limit == UNLIMITED);
    }
    assert_true(model->tenants[0].promoted_bytes >= WINDOW_BYTES);
    model_free(model);
}

/* Few of their pages are cold, so each search reads far more than it finds. */
static void keep_to_scan_cpu(size_t count)
{
    struct model *model = model_new(256 * GIB, 64 * GIB, HUGE_BYTES, count, 1);
    uint64_t size = 200 * GIB / count, bound = size / 100 * 99;

    model->settings.scan_cpu = 0.05;
    for (size_t i = 0; i < count; i++) {
        model_resize(model, i, size);
        model_use(model, i, 0, size, HOT_RATE);
        for (uint64_t offset = 0; offset < size; offset += 200 * MIB)
            model_use(model, i, offset, HUGE_BYTES, 0);
    }
    model_run(model, 300 * SEC);

    for (size_t i = 0; i < count; i++)
        model->tenants[i].settings.upper_bound = (struct amount){AMOUNT_BYTES, bound, 0};
    model->scan_cpu_us = 0;
    model_run(model, 20 * SEC);
    assert_true(model->moved_bytes >= GIB / 2);
    assert_in_range(model->scan_cpu_us, 1, scale_u64(25 * SEC, model->settings.scan_cpu));

    /* Scans go on all the while, and the tenants get there. */
    for (size_t i = 0; i < count; i++)
        assert_true(model->now_us - model->tenants[i].served_us[JOB_SCAN] < 20 * SEC);
    model_run(model, 100 * SEC);
    for (size_t i = 0; i < count; i++)
        assert_true(model->tenants[i].node_bytes[MODEL_LOCAL] <= bound);
    model_free(model);
}

static void searches_and_scans_together_keep_to_scan_cpu(void **state)
{
    (void)state;
    keep_to_scan_cpu(1);
    keep_to_scan_cpu(4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thrash_mitigation_engages_on_a_full_size_host),
        cmocka_unit_test(one_move_of_a_large_hot_set_is_not_slowed),
        cmocka_unit_test(searches_and_scans_together_keep_to_scan_cpu),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
