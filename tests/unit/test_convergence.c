/* Properties of the closed loop: the daemon's controller on seeded, modelled hosts. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../sim/model.h"
#include "../support/random.h"
#include "arch.h"

#define SEEDS 12
#define HOT_RATE 50.0
#define SETTLE_US (40 * SEC)

/* Half of the seeds get huge pages, on a host that is larger in proportion. */
static struct model *make_host(uint64_t seed, size_t tenants)
{
    uint64_t page = seed % 2 ? HUGE_BYTES : 128 * KIB;

    return model_new(2048 * page, 8192 * page, page, tenants, seed);
}

static uint64_t local_of(const struct model *model, size_t tenant)
{
    return model->tenants[tenant].node_bytes[MODEL_LOCAL];
}

static void protect(struct model *model, size_t tenant, uint64_t bytes)
{
    model->tenants[tenant].settings.lower_protection = (struct amount){AMOUNT_BYTES, bytes, 0};
}

static void fill(struct model *model, size_t tenant, uint64_t bytes, double rate)
{
    model_resize(model, tenant, bytes);
    model_use(model, tenant, 0, bytes, rate);
}

static void lent_memory_comes_back(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_host(seed, 2);
        uint64_t local = model->node_bytes[MODEL_LOCAL];
        uint64_t protection = local / 100 * (20 + random_below(&model->seed, 70));

        protect(model, 1, protection);
        fill(model, 0, 2 * local, HOT_RATE);
        model_run(model, SETTLE_US);
        assert_true(local_of(model, 0) >= local / 100 * 96);

        /* Whether or not the owner uses what it takes. */
        fill(model, 1, protection, seed % 3 ? HOT_RATE : 0);
        model_run(model, SETTLE_US);
        assert_true(local_of(model, 1) >= protection / 100 * 98);
        assert_int_equal(model->tenants[1].demoted_bytes, 0);
        model_free(model);
    }
}

static void equal_tenants_end_equal_whichever_came_first(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        size_t count = 2 + seed % 3;
        struct model *model = make_host(seed, count);

        for (size_t i = 0; i < count; i++) {
            fill(model, i, model->node_bytes[MODEL_LOCAL], HOT_RATE);
            model_run(model, random_below(&model->seed, 10 * SEC));
        }
        model_run(model, 2 * SETTLE_US);
        for (size_t i = 1; i < count; i++)
            assert_in_range(local_of(model, i) * 100 / local_of(model, 0), 97, 103);
        model_free(model);
    }
}

static void steady_input_settles_and_stays_settled(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2 * (uint64_t)SEEDS; seed++) {
        size_t count = 1 + seed % 5;
        struct model *model = make_host(seed, count);
        uint64_t part = model->node_bytes[MODEL_LOCAL] / count, moved;

        for (size_t i = 0; i < count; i++) {
            struct tenant_settings *settings = &model->tenants[i].settings;
            uint64_t size = part / 2 + random_below(&model->seed, 2 * part);
            uint64_t hot = random_below(&model->seed, size);

            protect(model, i, random_below(&model->seed, part));
            settings->weight = 1 + (uint32_t)random_below(&model->seed, 400);
            if (random_below(&model->seed, 2))
                settings->upper_bound = (struct amount){AMOUNT_BYTES, part, 0};
            model_resize(model, i, size);
            model_use(model, i, random_below(&model->seed, size - hot), hot, HOT_RATE);
        }
        model_run(model, 3 * SETTLE_US);
        moved = model->moved_bytes;
        model_run(model, 3 * SETTLE_US);
        assert_int_equal(model->moved_bytes, moved);
        for (size_t i = 0; i < count; i++)
            assert_true(model_locality(model, i) >= 0.99);
        model_free(model);
    }
}

/* Each sample makes half of the pages look hot, and a different half each time. */
static void uniform_access_causes_no_churn(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_host(seed, 1);
        uint64_t local = model->node_bytes[MODEL_LOCAL];

        fill(model, 0, 2 * local, 0.7);
        model_run(model, 5 * SETTLE_US);
        assert_true(model->tenants[0].promoted_bytes <= local / 20);
        model_free(model);
    }
}

static void pages_used_every_few_seconds_displace_unused_ones(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_host(seed, 1);
        uint64_t local = model->node_bytes[MODEL_LOCAL];

        model_resize(model, 0, 3 * local);
        model_use(model, 0, 2 * local, local / 2, 0.3);
        model_run(model, 2 * SETTLE_US);
        assert_true(model_locality(model, 0) >= 0.95);
        assert_true(model->tenants[0].promoted_bytes <= local / 2 * 3 / 2);
        model_free(model);
    }
}

static void a_few_huge_pages_that_wake_do_not_wait_out_a_rest(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 5 * (uint64_t)SEEDS; seed++) {
        struct model *model = model_new(GIB, GIB, HUGE_BYTES, 1, seed);
        uint64_t pages = 1 + seed % 6;

        model->tenants[0].settings.upper_bound = (struct amount){AMOUNT_BYTES, 22 * MIB, 0};
        model_resize(model, 0, 48 * MIB);
        model_use(model, 0, 36 * MIB, 12 * MIB, HOT_RATE);
        model_run(model, (5 + seed) * SEC);
        model_use(model, 0, 36 * MIB, pages * HUGE_BYTES, 0);
        for (uint64_t page = 0; pages; page++)
            if (model->tenants[0].pages[page].node == MODEL_SLOW && pages--)
                model_use(model, 0, page * HUGE_BYTES, HUGE_BYTES, HOT_RATE);
        model_run(model, 12 * SEC);
        assert_true(model_locality(model, 0) >= 0.99);
        model_free(model);
    }
}

/* Hot memory just fills the local node, and the rest is touched now and then. */
static void many_small_tenants_of_huge_pages_come_to_rest(void **state)
{
    struct model *model = model_new(20 * GIB, 12 * GIB, HUGE_BYTES, 50, 1);
    uint64_t cpu_us;

    (void)state;
    /* As little for each tenant as 2,000 of them get by default. */
    model->settings.scan_cpu /= 40;
    for (size_t i = 0; i < model->count; i++) {
        uint64_t size = (200 + random_below(&model->seed, 660)) * MIB;

        model->tenants[i].settings.weight = 50 + (uint32_t)random_below(&model->seed, 200);
        fill(model, i, size, 0.005);
        model_use(model, i, size / 5, size, 5);
    }
    model_run(model, 1500 * SEC);
    cpu_us = model->scan_cpu_us;
    model_run(model, 300 * SEC);
    assert_in_range(model->scan_cpu_us - cpu_us, 1,
                    scale_u64(300 * SEC, model->settings.scan_cpu) * 2 / 3);
    model_free(model);
}

/* Sends `percent` of three million accesses a second to every fifth page, and the rest anywhere. */
static void keep_busy(struct model *model, size_t phase, double percent)
{
    size_t count = model->tenants[0].count;
    double small_pages =
        model->page_bytes < HUGE_BYTES ? (double)model->page_bytes / PAGE_BYTES : 1;
    double rate = 3e6 / (double)count / small_pages;

    for (size_t i = 0; i < count; i++)
        model_use(model, 0, i * model->page_bytes, model->page_bytes,
                  rate * (1 - percent / 100 + (i % 5 == phase ? 5 * percent / 100 : 0)));
}

static struct model *make_busy_host(uint64_t seed, uint64_t bound_percent)
{
    struct model *model = model_new(2 * GIB, 2 * GIB, seed % 2 ? HUGE_BYTES : 128 * KIB, 1, seed);

    model->tenants[0].settings.upper_bound =
        (struct amount){AMOUNT_BYTES, 800 * MIB / 100 * bound_percent, 0};
    model_resize(model, 0, 800 * MIB);
    return model;
}

/* Every page is touched in every second. */
static void the_busiest_pages_of_a_busy_tenant_are_found_and_followed(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_busy_host(seed, seed % 4 < 2 ? 25 : 60);
        struct model_tenant *tenant = &model->tenants[0];

        for (size_t phase = 0; phase < 3; phase++) {
            uint64_t promoted = tenant->promoted_bytes, needed = 0;

            model_run(model, 3 * SEC * !phase);
            keep_busy(model, phase, 90);
            for (size_t i = phase; i < tenant->count; i += 5)
                needed += tenant->pages[i].node == MODEL_SLOW ? model->page_bytes : 0;
            model_run(model, 25 * SEC);
            assert_true(model_locality(model, 0) >= 0.95);
            model_run(model, 60 * SEC);
            assert_in_range(tenant->promoted_bytes - promoted, 0, needed * 3 / 2);
        }
        model_free(model);
    }
}

static void a_uniformly_busy_tenant_is_left_alone(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_busy_host(seed, 20 + 5 * seed);

        keep_busy(model, 0, 0);
        model_run(model, 600 * SEC);
        assert_int_equal(model->tenants[0].promoted_bytes, 0);
        model_free(model);
    }
}

/* A program's own tables and stacks, say, which went to the slow tier before anything was known. */
static void find_core(uint64_t seed, uint64_t pages, uint64_t spacing)
{
    struct model *model = model_new(GIB, GIB, PAGE_BYTES, 1, seed);

    model->tenants[0].settings.upper_bound = (struct amount){AMOUNT_BYTES, 100 * MIB, 0};
    model_resize(model, 0, 200 * MIB);
    model_use(model, 0, 0, 200 * MIB, 10);
    while (model->tenants[0].node_bytes[MODEL_LOCAL] > 100 * MIB)
        model_run(model, SEC / 4);
    for (uint64_t page = 0, left = pages; left; page += spacing)
        if (model->tenants[0].pages[page].node == MODEL_SLOW && left--)
            model_use(model, 0, page * PAGE_BYTES, PAGE_BYTES, 128000.0 / (double)pages);
    model_run(model, 30 * SEC);
    assert_true(model_locality(model, 0) >= 0.95);
    assert_in_range(model->tenants[0].promoted_bytes, 1, 4 * MIB);
    model_free(model);
}

static void a_small_hot_core_is_found_among_uniformly_busy_pages(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 3; seed++) {
        find_core(seed, 64, 1 + seed * 100);
        find_core(seed, 16, 1 + seed * 100);
    }
}

/* It clears the accessed bits of local pages alone, which then seem to be idle. */
static void a_run_of_kswapd_brings_no_trade(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model *model = make_busy_host(2 * seed, 50);
        struct model_tenant *tenant = &model->tenants[0];

        model_use(model, 0, 0, 800 * MIB, 10);
        model_run(model, 2 * SEC + seed * SEC / 2);
        model->kswapd_wakeups++;
        for (uint64_t end_us = model->now_us + 900 * MSEC; model->now_us < end_us;) {
            for (size_t i = 0; i < tenant->count; i++)
                if (tenant->pages[i].node == MODEL_LOCAL) {
                    tenant->pages[i].touched = false;
                    tenant->pages[i].looked_ms = (uint32_t)(model->now_us / MSEC);
                }
            model_run(model, 100 * MSEC);
        }
        model_run(model, 20 * SEC);
        assert_in_range(tenant->promoted_bytes, 0, 8 * MIB);
        model_free(model);
    }
}

/* As in an emulated guest, where samples have to be many seconds apart. */
static const struct model_costs dear = {{1200, 0, 60000}, {900, 0, 20000}, 30000};

static void a_probe_notices_that_the_busiest_pages_have_changed(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed < SEEDS; seed += 2) {
        struct model *model = make_busy_host(seed, 60);
        uint64_t cpu_us;

        model->costs = dear;
        keep_busy(model, 0, 90);
        model_run(model, (60 + seed) * SEC);
        cpu_us = model->scan_cpu_us;
        model_run(model, 100 * SEC);
        assert_in_range(model->scan_cpu_us - cpu_us, 1, 2 * SEC);
        keep_busy(model, 1, 90);
        model_run(model, 7 * SEC);
        assert_true(model_locality(model, 0) >= 0.95);
        model_free(model);
    }
}

static void use_by_zipf(struct model *model, double touches)
{
    size_t count = model->tenants[0].count;
    double sum = log((double)count) + 0.58;

    for (size_t rank = 0; rank < count; rank++)
        model_use(model, 0, rank * 2654435761 % count * model->page_bytes, model->page_bytes,
                  touches / sum / (double)(rank + 1));
}

static void light_use_is_ranked_at_little_cost(void **state)
{
    (void)state;
    for (unsigned touches = 3000; touches < 100000; touches *= 5) {
        struct model *model = model_new(GIB, GIB, PAGE_BYTES, 1, touches);
        uint64_t cpu_us;

        model->costs = dear;
        model->tenants[0].settings.upper_bound = (struct amount){AMOUNT_BYTES, 64 * MIB, 0};
        model_resize(model, 0, 200 * MIB);
        use_by_zipf(model, touches);
        model_run(model, 120 * SEC);
        assert_true(model_locality(model, 0) >= 0.95);
        cpu_us = model->scan_cpu_us;
        model_run(model, 100 * SEC);
        assert_in_range(model->scan_cpu_us - cpu_us, 1, 2 * SEC);
        model_free(model);
    }
}

static void offload_stops_taking_pages_that_keep_coming_back(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed += 2) {
        struct model *model = make_host(seed, 1);
        struct model_tenant *tenant = &model->tenants[0];
        uint64_t stall_us;

        model->node_bytes[MODEL_SWAP] = GIB;
        tenant->settings.offload = (struct offload_settings){OFFLOAD_ON, 0.05, 0.05, 0.001, SEC};
        model_resize(model, 0, 200 * MIB);
        /* A fifth of these go untouched in any 15 s. */
        model_use(model, 0, 0, 80 * MIB, 0.1);
        model_run(model, 600 * SEC);
        stall_us = tenant->stall_us;
        model_run(model, 600 * SEC);
        assert_in_range(tenant->node_bytes[MODEL_SWAP], 120 * MIB, 121 * MIB);
        assert_in_range(tenant->stall_us - stall_us, 0, 600 * SEC / 1000);
        model_free(model);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lent_memory_comes_back),
        cmocka_unit_test(equal_tenants_end_equal_whichever_came_first),
        cmocka_unit_test(steady_input_settles_and_stays_settled),
        cmocka_unit_test(uniform_access_causes_no_churn),
        cmocka_unit_test(pages_used_every_few_seconds_displace_unused_ones),
        cmocka_unit_test(a_few_huge_pages_that_wake_do_not_wait_out_a_rest),
        cmocka_unit_test(many_small_tenants_of_huge_pages_come_to_rest),
        cmocka_unit_test(the_busiest_pages_of_a_busy_tenant_are_found_and_followed),
        cmocka_unit_test(a_uniformly_busy_tenant_is_left_alone),
        cmocka_unit_test(a_small_hot_core_is_found_among_uniformly_busy_pages),
        cmocka_unit_test(a_run_of_kswapd_brings_no_trade),
        cmocka_unit_test(a_probe_notices_that_the_busiest_pages_have_changed),
        cmocka_unit_test(light_use_is_ranked_at_little_cost),
        cmocka_unit_test(offload_stops_taking_pages_that_keep_coming_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
