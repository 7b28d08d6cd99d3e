/*
 * The controller's promises on seeded hosts where everything goes wrong: tenants come and go, jobs
 * fail or are late, nodes fill up and workers block. Budgets must hold all through the storm, and
 * once it is over every tenant must get what its policy says.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "../sim/model.h"
#include "../support/random.h"
#include "arch.h"

#define SEEDS 16 /* STORM_SEEDS=1000 in the environment searches for longer */
#define TENANTS 6
#define LOCAL_PAGES 768
#define HOT_RATE 50.0
#define STORM_US (120 * SEC)
#define CALM_US (240 * SEC)         /* the longest lateness, block and back-off, twice over */
#define LONGEST_CALM_US (900 * SEC) /* all local memory, at the slowest throttled rate, twice */

#define require(condition, model)                                                                  \
    ((condition) ? (void)0                                                                         \
                 : (print_error("seed %u, at %u s: ", seed, (unsigned)((model)->now_us / SEC)),    \
                    assert_true(condition)))

static unsigned seed;

static uint64_t draw(struct model *model, uint64_t limit)
{
    return random_below(&model->seed, limit);
}

static uint64_t footprint(const struct model_tenant *tenant)
{
    return tenant->node_bytes[MODEL_LOCAL] + tenant->node_bytes[MODEL_SLOW];
}

static uint64_t free_bytes(const struct model *model)
{
    return sub_sat(model->node_bytes[MODEL_LOCAL] + model->node_bytes[MODEL_SLOW],
                   model->used_bytes[MODEL_LOCAL] + model->used_bytes[MODEL_SLOW] +
                       model->used_bytes[MODEL_SWAP]);
}

/* The protections of all tenants together always fit. */
static void arrive(struct model *model, size_t index)
{
    struct tenant_settings *settings = &model->tenants[index].settings;
    uint64_t part = model->node_bytes[MODEL_LOCAL] / TENANTS,
             protection = draw(model, part * 9 / 10);
    uint64_t size = min_u64(draw(model, 4 * part), free_bytes(model)), hot = draw(model, size);

    settings->lower_protection = (struct amount){AMOUNT_BYTES, protection, 0};
    settings->upper_bound = draw(model, 2) ? (struct amount){.kind = AMOUNT_MAX}
                                           : (struct amount){AMOUNT_BYTES, protection + part, 0};
    settings->weight = 1 + (uint32_t)draw(model, 400);
    settings->offload =
        (struct offload_settings){draw(model, 3) ? OFFLOAD_OFF : OFFLOAD_ON, 0.05, 0.05, 0.01, SEC};
    model->tenants[index].memory_min = draw(model, 2) ? size / 2 : 0;
    model_resize(model, index, size);
    model_use(model, index, draw(model, size - hot), hot, HOT_RATE);
}

static struct model *make_host(void)
{
    uint64_t page = seed % 2 ? HUGE_BYTES : 256 * KIB, local = LOCAL_PAGES * page;
    struct model *model = model_new(local, seed % 4 < 2 ? 4 * local : local, page, TENANTS, seed);

    model->node_bytes[MODEL_SWAP] = local / (1 + draw(model, 8));
    model->settings.move_rate = local / (5 + draw(model, 20));
    model->settings.write_budget = draw(model, 2) ? UNLIMITED : 86400 * (local / 1000);
    model->settings.scan_cpu = (double)page / HUGE_BYTES * (0.02 + 0.01 * (double)draw(model, 20));
    for (size_t i = 0; i < TENANTS; i++)
        arrive(model, i);
    return model;
}

static void upset(struct model *model)
{
    size_t index = draw(model, TENANTS);
    struct model_tenant *tenant = &model->tenants[index];
    uint64_t size = tenant->count * model->page_bytes;

    switch (tenant->absent ? 0 : draw(model, 6)) {
    case 0:
        model_leave(model, index);
        arrive(model, index);
        break;
    case 1:
        model_leave(model, index);
        break;
    case 2:
        tenant->blocked_until_us = model->now_us + draw(model, 40 * SEC);
        break;
    case 3:
        model_use(model, index, 0, size, 0);
        model_use(model, index, draw(model, size), draw(model, size), HOT_RATE);
        break;
    case 4:
        /* Perhaps until both nodes are full. */
        model_resize(model, index, size + min_u64(draw(model, 2 * size), free_bytes(model)));
        break;
    default:
        tenant->also_maps = &model->tenants[(index + 1 + draw(model, TENANTS - 1)) % TENANTS];
    }
}

/* One second, in which every budget must hold since the start, and no move may do harm. */
static void run_checked(struct model *model)
{
    const struct host_settings *settings = &model->settings;
    struct model_tenant before[TENANTS];
    uint64_t seconds;

    for (size_t i = 0; i < TENANTS; i++)
        before[i] = model->tenants[i];
    model_run(model, SEC);
    model_tick(model);
    seconds = model->now_us / SEC + 1;

    require(model->moved_bytes <= (seconds + 1) * settings->move_rate, model);
    require(model->scan_cpu_us <= scale_u64(seconds * SEC, settings->scan_cpu) + 100 * MSEC, model);
    require(model->written_bytes <= mul_div(settings->write_budget, seconds, 86400), model);
    require(model->used_bytes[MODEL_SWAP] <=
                scale_u64(model->node_bytes[MODEL_SWAP], 1 - settings->swap_reserve),
            model);
    for (size_t i = 0; i < TENANTS; i++) {
        const struct model_tenant *tenant = &model->tenants[i];
        const struct amount *bound = &tenant->settings.upper_bound;
        uint64_t local = tenant->node_bytes[MODEL_LOCAL], had = before[i].node_bytes[MODEL_LOCAL];

        /* Only a page that is read back from swap may take a tenant past its bound. */
        if (bound->kind == AMOUNT_BYTES && local > bound->bytes &&
            tenant->reading.counters.refaulted == before[i].reading.counters.refaulted)
            require(local <= had, model);
        if (tenant->node_bytes[MODEL_SWAP] > before[i].node_bytes[MODEL_SWAP])
            require(footprint(tenant) >= tenant->memory_min, model);
    }
}

static void check_placed(struct model *model, size_t index)
{
    const struct model_tenant *tenant = &model->tenants[index];
    const struct tenant_status *status = model_status(model, index);
    uint64_t local = tenant->node_bytes[MODEL_LOCAL], grain = 2 * model->page_bytes;
    uint64_t owed = min_u64(tenant->settings.lower_protection.bytes, footprint(tenant));
    bool slow_full = model->node_bytes[MODEL_SLOW] - model->used_bytes[MODEL_SLOW] < 16 * MIB;

    require(status->heat_known, model);
    require(model->now_us - tenant->served_us[JOB_SCAN] < 310 * SEC, model);
    require(status->obstacle != OBSTACLE_WORKER_BLOCKED, model);
    if (local > add_sat(status->upper_bound_bytes, grain))
        require(slow_full && status->obstacle == OBSTACLE_SLOW_FULL, model);
    if (slow_full)
        return;
    /* A tenant that offloads is not given back its idle pages. */
    if (tenant->settings.offload.profile == OFFLOAD_OFF)
        require(local + grain >= owed, model);
    require(model_locality(model, index) >= 0.95, model);
}

static void weather_a_storm(void)
{
    struct model *model = make_host();
    uint64_t moved, written;

    model->faults = (struct model_faults){.unstarted = 0.05, .refused = 0.1, .late = 0.01};
    while (model->now_us < STORM_US) {
        if (!draw(model, 2))
            upset(model);
        run_checked(model);
    }
    model->faults = (struct model_faults){};
    for (uint64_t end_us = STORM_US + CALM_US; model->now_us < end_us;) {
        moved = model->moved_bytes;
        run_checked(model);
        if (model->moved_bytes != moved)
            end_us = max_u64(end_us, model->now_us + 10 * SEC);
        require(end_us < STORM_US + LONGEST_CALM_US, model);
    }
    for (size_t i = 0; i < TENANTS; i++)
        if (!model->tenants[i].absent)
            check_placed(model, i);
    require(model->status.workers_blocked == 0, model);

    /* What offload still frees may be filled again, and nothing else moves. */
    moved = model->moved_bytes, written = model->written_bytes;
    model_run(model, 120 * SEC);
    require(model->moved_bytes - moved <= 2 * (model->written_bytes - written), model);
    model_free(model);
}

static void budgets_hold_in_a_storm_and_policies_after_it(void **state)
{
    const char *more = getenv("STORM_SEEDS");
    unsigned seeds = more ? (unsigned)strtoul(more, NULL, 10) : SEEDS;

    (void)state;
    for (seed = 0; seed < seeds; seed++)
        weather_a_storm();
}

/*
 * One is huge, one keeps failing, and three block for good; the small one must not wait for them.
 */
static void no_tenant_starves_beside_greedy_and_blocked_ones(void **state)
{
    (void)state;
    for (seed = 0; seed < 4; seed++) {
        struct model *model = model_new(64 * GIB, 256 * GIB, HUGE_BYTES, 6, seed);
        struct model_tenant *small = &model->tenants[5];

        for (size_t i = 0; i < 6; i++) {
            model->tenants[i].settings.upper_bound = (struct amount){AMOUNT_BYTES, GIB / 2, 0};
            model_resize(model, 5 - i, i == 5 ? 200 * GIB : GIB);
            model->tenants[i].blocked_until_us = i >= 2 && i < 5 ? 1000 * SEC : 0;
        }
        for (size_t page = 0; page < model->tenants[1].count; page++)
            model->tenants[1].pages[page].pinned = true;
        model_use(model, 0, 0, 200 * GIB, 1);
        model->settings.scan_cpu = 0.05 * (seed + 1);

        for (uint64_t offset = 0; offset < GIB; offset += GIB / 4) {
            model_use(model, 5, 0, GIB, 0);
            model_use(model, 5, offset, GIB / 4, HOT_RATE);
            model_run(model, 60 * SEC);
            require(small->node_bytes[MODEL_LOCAL] <= GIB / 2, model);
            require(model_locality(model, 5) >= 0.99, model);
        }
        require(model->tenants[0].demoted_bytes >= 30 * GIB, model);
        model_free(model);
    }
}

/* Each of its neighbours' processes maps its pages, and then blocks. */
static void a_tenant_is_not_blamed_for_its_blocked_visitors(void **state)
{
    struct model *model = model_new(4 * GIB, 4 * GIB, HUGE_BYTES, 5, 0);
    struct model_tenant *owner = &model->tenants[0];

    (void)state;
    owner->settings.upper_bound = (struct amount){AMOUNT_BYTES, GIB / 2, 0};
    model_resize(model, 0, GIB);
    for (size_t i = 1; i < model->count; i++) {
        model_resize(model, i, 64 * MIB);
        model->tenants[i].also_maps = owner;
    }
    model_run(model, 30 * SEC);
    for (size_t i = 1; i < model->count; i++)
        model->tenants[i].blocked_until_us = 1000 * SEC;

    for (uint64_t offset = 0; offset < GIB; offset += GIB / 4) {
        model_use(model, 0, 0, GIB, 0);
        model_use(model, 0, offset, GIB / 4, HOT_RATE);
        for (unsigned second = 0; second < 60; second++) {
            model_run(model, SEC);
            model_tick(model);
            assert_int_not_equal(model_status(model, 0)->obstacle, OBSTACLE_WORKER_BLOCKED);
        }
        assert_true(model_locality(model, 0) >= 0.99);
    }
    model_free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(budgets_hold_in_a_storm_and_policies_after_it),
        cmocka_unit_test(no_tenant_starves_beside_greedy_and_blocked_ones),
        cmocka_unit_test(a_tenant_is_not_blamed_for_its_blocked_visitors),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
