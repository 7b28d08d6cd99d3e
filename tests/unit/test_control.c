/* The controller's rules, one at a time, on literal readings. */
#include "arch.h"
#include "control/thrashing.h"
#include "control_fixture.h"

#define WEB 1
#define BATCH 2

static struct amount bytes(uint64_t count)
{
    return (struct amount){AMOUNT_BYTES, count, 0};
}

static void add_swap(struct rig *rig, uint64_t size)
{
    rig->readings.swap = (struct host_swap){SWAP_DISK, true, size, size, 0};
}

/* Ticks until the tenant has a job of this kind. */
static const struct job_order *await_job(struct rig *rig, unsigned slot, enum job_kind kind)
{
    for (unsigned i = 0; i < 100 && !rig_job(rig, slot, kind); i++)
        rig_tick(rig, 250 * MSEC);
    assert_non_null(rig_job(rig, slot, kind));
    return rig_job(rig, slot, kind);
}

static bool is_cancelled(const struct rig *rig, const struct job_order *job)
{
    return rig->orders.cancelled >> job->worker & 1;
}

static void a_tenant_over_its_bound_is_demoted_to_the_nearest_slow_node(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job;

    (void)state;
    rig->settings[WEB].upper_bound = bytes(100 * GIB);
    rig_hold(rig, WEB, 1, 101 * GIB);
    rig_tick(rig, 0);
    job = rig_job(rig, WEB, JOB_MOVE);
    assert_non_null(job);
    assert_int_equal(job->move.order.node, 1);
    assert_true(job->move.order.slow_nodes & node_bit(3));
    assert_int_equal(job->move.order.demote.bytes, 32 * MIB);
    assert_int_equal(rig->statuses[WEB].activity, ACTIVITY_DEMOTE_BOUND);
    assert_int_equal(rig->statuses[WEB].planned_bytes, GIB);
    rig_free(rig);
}

static void a_passing_program_does_not_make_a_tenant_give_way(void **state)
{
    struct rig *rig = rig_new(false);
    struct node_memory *node = &rig->readings.nodes[0];

    (void)state;
    *node = (struct node_memory){512 * MIB, .free_bytes = 8 * MIB};
    rig_hold(rig, WEB, 0, 400 * MIB);
    for (unsigned second = 0; second < 20; second++) {
        node->free_bytes = (second % 4 < 2 ? 8 : 5) * MIB;
        rig_tick(rig, SEC);
        assert_null(rig_job(rig, WEB, JOB_MOVE));
    }
    /* It stays. */
    assert_int_equal(await_job(rig, WEB, JOB_MOVE)->move.order.demote.bytes, 3 * MIB);
    rig_free(rig);
}

static void observing_plans_but_orders_no_change(void **state)
{
    struct rig *rig = rig_new(true);

    (void)state;
    add_swap(rig, TIB);
    rig->settings[WEB].upper_bound = rig->settings[WEB].lower_protection = bytes(GIB);
    rig->settings[WEB].strict_bound = true;
    rig->settings[WEB].offload.profile = OFFLOAD_ON;
    rig_hold(rig, WEB, 0, 2 * GIB);
    for (unsigned i = 0; i < 20; i++) {
        rig_tick(rig, SEC);
        assert_null(rig_job(rig, WEB, JOB_MOVE));
        assert_null(rig_job(rig, WEB, JOB_EVICT));
    }
    assert_int_equal(rig->statuses[WEB].activity, ACTIVITY_DEMOTE_BOUND);
    assert_false(rig->orders.hold_tiering);
    assert_int_equal(rig->orders.delay_until_us, 0);
    assert_int_equal(rig->orders.guards[WEB].low_bytes, 0);
    assert_int_equal(rig->questions.tenants[WEB].trigger_us, 0);
    rig_free(rig);
}

static void guards_follow_the_bound_and_the_protection(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    rig->settings[WEB].lower_protection = bytes(40 * MIB);
    rig->settings[WEB].upper_bound = bytes(100 * MIB);
    rig->settings[WEB].strict_bound = true;
    rig_hold(rig, WEB, 0, 70 * MIB);
    rig_hold(rig, WEB, 2, 20 * MIB);
    rig_tick(rig, 0);
    assert_int_equal(rig->orders.guards[WEB].wake_bytes, 30 * MIB);
    assert_int_equal(rig->orders.guards[WEB].delay_bytes, 30 * MIB);
    assert_int_equal(rig->orders.guards[WEB].low_bytes, 60 * MIB);
    assert_true(rig->orders.guards[BATCH].delay_bytes == UNLIMITED);
    assert_in_range(rig->orders.delay_until_us - rig->readings.now_us, 2 * SEC, 5 * SEC);
    rig_free(rig);
}

static void a_calm_host_dozes_until_an_alarm(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    for (unsigned i = 0; i < 10; i++)
        rig_tick(rig, SEC);
    assert_int_equal(rig->orders.next_occasion, OCCASION_DOZE);
    assert_int_equal(rig->orders.next_tick_us, rig->readings.now_us + SEC);
    rig->readings.alarms.growth = true;
    rig_step(rig, OCCASION_NEWS);
    assert_int_equal(rig->orders.next_occasion, OCCASION_TICK);
    assert_int_equal(rig->orders.next_tick_us, rig->readings.now_us + 10 * MSEC);
    rig_free(rig);
}

static void a_pressure_alarm_ends_the_step_and_skips_the_next(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job;

    (void)state;
    add_swap(rig, TIB);
    rig->settings[WEB].offload.profile = OFFLOAD_ON;
    rig_hold(rig, WEB, 0, 2000 * MIB);
    job = await_job(rig, WEB, JOB_EVICT);
    assert_int_equal(job->evict.eviction.bytes, MIB); /* TMO's 0.05% */
    assert_int_equal(rig->questions.tenants[WEB].trigger_us, 6 * MSEC);

    rig->readings.alarms.stalled = &rig->tenants[WEB];
    rig_step(rig, OCCASION_NEWS);
    assert_true(is_cancelled(rig, job));
    rig_answer(rig, job, (struct result){});
    for (unsigned i = 0; i < 11; i++) {
        rig_tick(rig, SEC);
        assert_null(rig_job(rig, WEB, JOB_EVICT));
        assert_int_equal(rig->statuses[WEB].offload_state, OFFLOAD_STATE_PRESSURE);
    }
    await_job(rig, WEB, JOB_EVICT);
    rig_free(rig);
}

static struct rig *one_tier_rig_with_offload(void)
{
    struct rig *rig = rig_new(false);

    rig->readings.layout.topology.slow = 0;
    add_swap(rig, TIB);
    rig->settings[WEB].offload.profile = OFFLOAD_ON;
    rig->settings[WEB].offload.interval_us = SEC;
    rig_hold(rig, WEB, 0, 2000 * MIB);
    return rig;
}

static void steps_keep_their_interval_on_the_ticks_that_the_controller_asks_for(void **state)
{
    static const uint64_t intervals_us[] = {SEC, 1100 * MSEC, 2 * SEC, 6 * SEC};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(intervals_us); i++) {
        struct rig *rig = one_tier_rig_with_offload();
        unsigned steps = 0;
        uint64_t end_us;

        rig->settings[WEB].offload.interval_us = intervals_us[i];
        await_job(rig, WEB, JOB_EVICT);
        for (end_us = rig->readings.now_us + 100 * intervals_us[i];
             rig->readings.now_us < end_us;) {
            const struct job_order *job = rig_job(rig, WEB, JOB_EVICT);

            if (job) {
                uint64_t sent = job->evict.eviction.bytes;

                rig_answer(rig, job, (struct result){.evict = {sent, sent, sent}});
                steps++;
            }
            rig_tick(rig, rig->orders.next_tick_us - rig->readings.now_us + 5 * MSEC);
        }
        assert_in_range(steps, 99, 101);
        rig_free(rig);
    }
}

struct reclaims {
    unsigned allowed, refused;
};

/* Plays a tenant whose idle pages only the kernel's reclaim can take, if `succeeds`. */
static struct reclaims offload_by_reclaim(struct rig *rig, uint64_t for_us, bool succeeds)
{
    struct reclaims reclaims = {};

    for (uint64_t end_us = rig->readings.now_us + for_us; rig->readings.now_us < end_us;) {
        const struct job_order *job;
        uint64_t bytes;

        rig_tick(rig, SEC);
        job = rig_job(rig, WEB, JOB_EVICT);
        if (!job)
            continue;
        *(job->evict.may_reclaim ? &reclaims.allowed : &reclaims.refused) += 1;
        if (job->evict.may_reclaim && rig->scanned_us[WEB])
            assert_true(rig->readings.now_us >= rig->scanned_us[WEB] + 15 * SEC);
        bytes = job->evict.may_reclaim && succeeds ? job->evict.eviction.bytes : 0;
        rig_answer(rig, job,
                   (struct result){.evict = {bytes, bytes, bytes, .needs_reclaim = true}});
    }
    return reclaims;
}

static void scans_stand_back_while_reclaim_must_choose_the_pages(void **state)
{
    struct rig *rig = one_tier_rig_with_offload();
    struct reclaims reclaims = offload_by_reclaim(rig, 12 * SEC, true);

    (void)state;
    assert_true(reclaims.refused && !reclaims.allowed);
    assert_int_equal(rig->statuses[WEB].offload_state, OFFLOAD_STATE_ACTIVE);
    reclaims = offload_by_reclaim(rig, 1000 * SEC, true);
    assert_in_range(reclaims.allowed, 900, 990);
    assert_true(rig->scanned_us[WEB] > rig->readings.now_us - 310 * SEC);

    /* With nothing for reclaim to take, they go on as ever. */
    offload_by_reclaim(rig, 30 * SEC, false);
    for (unsigned i = 0; i < 8; i++) {
        offload_by_reclaim(rig, 20 * SEC, false);
        assert_true(rig->scanned_us[WEB] > rig->readings.now_us - 20 * SEC);
        assert_int_equal(rig->statuses[WEB].offload_state, OFFLOAD_STATE_NOTHING_COLD);
    }
    rig_free(rig);
}

static void a_tenant_of_unmapped_shared_memory_is_scanned_only_near_its_limit(void **state)
{
    struct rig *rig = one_tier_rig_with_offload();
    struct reclaims reclaims;

    (void)state;
    rig->tenants[WEB].usage.stat.bytes[MEMCG_TMPFS_UNMAPPED] = 1500 * MIB;
    reclaims = offload_by_reclaim(rig, 60 * SEC, true);
    assert_true(reclaims.allowed >= 55 && !reclaims.refused);
    assert_int_equal(rig->scanned_us[WEB], 0);
    assert_int_equal(rig->statuses[WEB].activity, ACTIVITY_OFFLOAD);
    rig_limit(rig, WEB, KIN_OWN, 2400 * MIB, 2000 * MIB);
    rig_tick(rig, SEC);
    assert_int_equal(rig->scanned_us[WEB], rig->readings.now_us);
    rig_free(rig);
}

static void swap_that_one_job_may_use_is_not_offered_to_another(void **state)
{
    struct rig *rig = rig_new(false);
    uint64_t offered = 0;

    (void)state;
    add_swap(rig, 6 * MIB);
    rig->host.swap_reserve = 0;
    for (unsigned slot = 1; slot < RIG_TENANTS; slot++) {
        rig->settings[slot].offload.profile = OFFLOAD_ON;
        rig_hold(rig, slot, 0, 100 * GIB);
    }
    await_job(rig, WEB, JOB_EVICT);
    for (unsigned slot = 1; slot < RIG_TENANTS; slot++)
        if (rig_job(rig, slot, JOB_EVICT))
            offered += rig_job(rig, slot, JOB_EVICT)->evict.eviction.swap_bytes +
                       rig_job(rig, slot, JOB_EVICT)->evict.slack;
    assert_in_range(offered, 5 * MIB, 6 * MIB);
    rig_free(rig);
}

static void growth_towards_a_limit_is_evicted_and_standing_still_is_not(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    add_swap(rig, TIB);
    rig_hold(rig, WEB, 0, 94 * GIB);
    rig_limit(rig, WEB, KIN_OWN, 100 * GIB, 94 * GIB);
    rig_hold(rig, BATCH, 0, 97 * GIB);
    rig_limit(rig, BATCH, KIN_OWN, 100 * GIB, 97 * GIB);
    rig_tick(rig, 0);
    rig_hold(rig, WEB, 0, 97 * GIB);
    rig_limit(rig, WEB, KIN_OWN, 100 * GIB, 97 * GIB);
    rig_tick(rig, SEC);
    assert_non_null(rig_job(rig, WEB, JOB_EVICT));
    assert_true(rig_job(rig, WEB, JOB_EVICT)->evict.hurry);
    assert_int_equal(rig->statuses[WEB].planned_bytes, 2 * GIB);
    assert_int_equal(rig->statuses[WEB].urgency, 2);
    assert_null(rig_job(rig, BATCH, JOB_EVICT));
    rig_free(rig);
}

static void a_late_result_is_not_booked_to_the_next_tenant_in_its_slot(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job;

    (void)state;
    rig->settings[WEB].upper_bound = bytes(GIB);
    rig_hold(rig, WEB, 0, 2 * GIB);
    job = await_job(rig, WEB, JOB_MOVE);
    rig->tenants[WEB].id++;
    rig_hold(rig, WEB, 0, MIB);
    rig_tick(rig, SEC);
    assert_true(is_cancelled(rig, job));
    rig_answer(rig, job, (struct result){.move.failed_bytes = MIB});
    rig_tick(rig, SEC);
    assert_int_equal(rig->statuses[WEB].failed_move_bytes, 0);
    rig_free(rig);
}

static void a_blocked_job_is_abandoned_and_its_process_shunned(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job, *next;

    (void)state;
    rig->settings[WEB].upper_bound = bytes(GIB);
    rig_hold(rig, WEB, 0, 2 * GIB);
    job = await_job(rig, WEB, JOB_MOVE);
    rig->readings.workers[job->worker].inside = 77;
    for (unsigned i = 0; i < 5; i++)
        rig_tick(rig, SEC);
    assert_true(is_cancelled(rig, job));
    assert_int_equal(rig->statuses[WEB].obstacle, OBSTACLE_WORKER_BLOCKED);

    rig->busy[job->worker] = false;
    next = rig_job(rig, WEB, JOB_MOVE);
    assert_non_null(next);
    assert_int_equal(next->shunned[job->worker], 77);
    rig_answer(rig, job, (struct result){});
    rig_answer(rig, next, (struct result){});
    rig_tick(rig, SEC);
    assert_int_equal(rig->statuses[WEB].obstacle, OBSTACLE_NONE);
    rig_free(rig);
}

/* Answers each demotion in full, or with nothing. */
static void demote_for(struct rig *rig, unsigned ticks, bool can_move)
{
    while (ticks--) {
        const struct job_order *job = rig_job(rig, WEB, JOB_MOVE);
        uint64_t asked = job ? job->move.order.demote.bytes : 0;
        unsigned node = job ? job->move.order.node : 0;

        if (job && can_move) {
            rig_hold(rig, WEB, node, rig->tenants[WEB].usage.node[node] - asked);
            rig_answer(rig, job, (struct result){.move.demoted_bytes = asked});
        } else if (job) {
            rig_answer(rig, job, (struct result){.move.last_resort.asked_bytes = asked});
        }
        rig_tick(rig, 250 * MSEC);
    }
}

static void each_node_s_floor_is_tried_again(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    rig->settings[WEB].upper_bound = bytes(100 * MIB);
    rig_hold(rig, WEB, 0, 200 * MIB);
    rig_hold(rig, WEB, 1, 200 * MIB);
    demote_for(rig, 40, false);
    assert_int_equal(rig->statuses[WEB].obstacle, OBSTACLE_UNMOVABLE);
    demote_for(rig, 400, true);
    assert_in_range(rig->tenants[WEB].usage.local, 0, 101 * MIB);
    assert_int_equal(rig->statuses[WEB].obstacle, OBSTACLE_NONE);
    rig_free(rig);
}

static void a_slow_node_that_refuses_pages_does_not_close_the_other(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job;

    (void)state;
    rig->settings[WEB].upper_bound = bytes(GIB);
    rig_hold(rig, WEB, 0, 2 * GIB);
    rig_answer(rig, await_job(rig, WEB, JOB_MOVE), (struct result){.move.full_nodes = node_bit(2)});
    rig_tick(rig, 10 * MSEC);
    job = rig_job(rig, WEB, JOB_MOVE);
    assert_non_null(job);
    assert_int_equal(job->move.order.slow_nodes, node_bit(3));
    rig_free(rig);
}

/* In each period, 8 MiB that came up lately go down again at this level, and slow pages wake. */
static uint64_t limit_after_demoting_at(unsigned level)
{
    static struct tenant tenant;
    struct host host = {.settings.move_rate = GIB};
    struct move_result result = {};

    tenant = (struct tenant){.settings.thrash_mitigation = true, .thrashing.state = THRASH_NONE};
    result.moved[TIER_SLOW][heat_class(PAGE_HUGE, heat_band(level))] = 8 * MIB;
    for (unsigned period = 0; period < 8; period++) {
        host.now_us += 5 * SEC;
        tenant.counters.thrashed += 8 * MIB;
        tenant.counters.demoted[MOVER_TIERD] += 8 * MIB;
        thrashing_moved(&tenant, &result);
        thrashing_sampled(&tenant.thrashing, &(struct pass_outcome){.woken_bytes = 8 * MIB});
        thrashing_update(&host, &tenant);
    }
    return tenant.thrashing.state.limit;
}

static void trades_among_busy_pages_are_no_thrash(void **state)
{
    (void)state;
    assert_true(limit_after_demoting_at(HEAT_IDLE) < MIB);
    assert_true(limit_after_demoting_at(HEAT_BUSY) == UNLIMITED);
}

static void glimpses_that_were_given_up_begin_anew_for_a_new_program(void **state)
{
    struct focus focus = {.retry_us = 600 * SEC, .passes = 9, .least_footprint = 400 * MIB};

    (void)state;
    focus_resized(&focus, 440 * MIB);
    focus_resized(&focus, MIB);
    assert_int_equal(focus.retry_us, 600 * SEC);
    focus_resized(&focus, 100 * MIB);
    assert_int_equal(focus.retry_us, 0);
    assert_true(focus_is_sorting(&focus));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tenant_over_its_bound_is_demoted_to_the_nearest_slow_node),
        cmocka_unit_test(a_passing_program_does_not_make_a_tenant_give_way),
        cmocka_unit_test(observing_plans_but_orders_no_change),
        cmocka_unit_test(guards_follow_the_bound_and_the_protection),
        cmocka_unit_test(a_calm_host_dozes_until_an_alarm),
        cmocka_unit_test(a_pressure_alarm_ends_the_step_and_skips_the_next),
        cmocka_unit_test(steps_keep_their_interval_on_the_ticks_that_the_controller_asks_for),
        cmocka_unit_test(scans_stand_back_while_reclaim_must_choose_the_pages),
        cmocka_unit_test(a_tenant_of_unmapped_shared_memory_is_scanned_only_near_its_limit),
        cmocka_unit_test(swap_that_one_job_may_use_is_not_offered_to_another),
        cmocka_unit_test(growth_towards_a_limit_is_evicted_and_standing_still_is_not),
        cmocka_unit_test(a_late_result_is_not_booked_to_the_next_tenant_in_its_slot),
        cmocka_unit_test(a_blocked_job_is_abandoned_and_its_process_shunned),
        cmocka_unit_test(each_node_s_floor_is_tried_again),
        cmocka_unit_test(a_slow_node_that_refuses_pages_does_not_close_the_other),
        cmocka_unit_test(trades_among_busy_pages_are_no_thrash),
        cmocka_unit_test(glimpses_that_were_given_up_begin_anew_for_a_new_program),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
