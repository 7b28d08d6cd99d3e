/* Settings above and inside a tenant, and what the controller makes of them. */
#include "control_fixture.h"

#define WEB 1

static const struct cgroup_memory plain = {.current = GIB,
                                           .high = UNLIMITED,
                                           .max = UNLIMITED,
                                           .swap_high = UNLIMITED,
                                           .swap_max = UNLIMITED};

static void the_fullest_limits_are_kept_in_order(void **state)
{
    static const unsigned gib[] = {9, 2, 7, 3, 8, 1, 5};
    struct constraints all = {};

    (void)state;
    constraints_add(&all, &plain, KIN_OWN, GIB, false);
    assert_int_equal(all.limits->fullness, 0);
    for (size_t i = 0; i < ARRAY_SIZE(gib); i++) {
        struct cgroup_memory cgroup = plain;

        *(i % 2 ? &cgroup.high : &cgroup.max) = gib[i] * GIB;
        constraints_add(&all, &cgroup, KIN_INSIDE, GIB, false);
    }
    for (size_t i = 0; i < MOST_LIMITS; i++)
        assert_int_equal(all.limits[i].bytes, (i < 3 ? i + 1 : 5) * GIB);
}

static void tenants_share_the_room_of_a_cgroup_above(void **state)
{
    struct cgroup_memory slice = plain;
    struct constraints all = {};

    (void)state;
    slice.min = GIB - 40 * MIB;
    slice.swap_high = 100 * MIB;
    slice.swap = 20 * MIB;
    constraints_add(&all, &slice, KIN_ABOVE, GIB / 4, false);
    assert_int_equal(all.floor, GIB / 4 - 10 * MIB);
    assert_true(all.swap_is_bound);
    assert_int_equal(all.swap_room, 20 * MIB);
}

static void a_cgroup_that_may_use_only_zswap_has_no_swap_without_it(void **state)
{
    struct cgroup_memory cgroup = plain;

    (void)state;
    cgroup.zswap_only = true;
    assert_int_equal(cgroup_swap_room(&cgroup, false), 0);
    assert_true(cgroup_swap_room(&cgroup, true) == UNLIMITED);
    cgroup.zswap_barred = true;
    assert_int_equal(cgroup_swap_room(&cgroup, true), 0);
}

static void grow_under(struct rig *rig, enum kinship kin, uint64_t from, uint64_t to)
{
    rig->readings.swap = (struct host_swap){SWAP_ZRAM, false, TIB, TIB, 0};
    rig_hold(rig, WEB, 0, 40 * GIB);
    rig_limit(rig, WEB, kin, 100 * GIB, from);
    rig_tick(rig, 0);
    rig_hold(rig, WEB, 0, 50 * GIB);
    rig_limit(rig, WEB, kin, 100 * GIB, to);
    rig_tick(rig, SEC);
}

static void under_a_limit_above_a_tenant_gives_its_part(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    grow_under(rig, KIN_ABOVE, 90 * GIB, 100 * GIB);
    assert_false(rig_job(rig, WEB, JOB_EVICT)->evict.is_inside);
    assert_int_equal(rig->statuses[WEB].planned_bytes, 5 * GIB / 2);
    rig_free(rig);
}

static void a_full_cgroup_inside_gives_only_if_it_is_the_one_that_grows(void **state)
{
    (void)state;
    for (unsigned grows = 0; grows < 2; grows++) {
        struct rig *rig = rig_new(false);
        const struct job_order *job;

        grow_under(rig, KIN_INSIDE, (97 - grows) * GIB, 97 * GIB);
        job = rig_job(rig, WEB, JOB_EVICT);
        assert_int_equal(job && job->evict.is_inside, grows);
        rig_free(rig);
    }
}

static void the_kernel_demotes_near_a_limit_only_to_save_an_allocation(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    rig_tick(rig, 0);
    assert_true(rig->orders.kernel_demotes);
    rig_limit(rig, OTHER_SLOT, KIN_INSIDE, 100 * GIB, 99 * GIB);
    rig_tick(rig, SEC);
    assert_false(rig->orders.kernel_demotes);
    assert_null(rig_job(rig, OTHER_SLOT, JOB_EVICT));

    rig->readings.alarms.shortage = true;
    rig_step(rig, OCCASION_NEWS);
    assert_true(rig->orders.kernel_demotes);
    rig_tick(rig, 3 * SEC);
    assert_false(rig->orders.kernel_demotes);
    rig_free(rig);
}

static void a_cgroup_that_meets_its_limit_unannounced_stops_the_kernel_s_demotion(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    rig_tick(rig, 0);
    rig->readings.alarms.at_limit = true;
    rig_step(rig, OCCASION_NEWS);
    assert_false(rig->orders.kernel_demotes);
    rig_free(rig);
}

static void what_reclaim_took_from_a_tied_tenant_is_recalled(void **state)
{
    struct rig *rig = rig_new(false);
    const struct job_order *job;

    (void)state;
    rig->tenants[1].usage.barred_nodes = rig->readings.layout.topology.slow;
    for (unsigned slot = 1; slot <= 2; slot++) {
        rig_hold(rig, slot, 0, 100 * MIB);
        rig_hold(rig, slot, 2, PAGE_BYTES);
        rig->tenants[slot].counters.demoted[MOVER_RECLAIM] = PAGE_BYTES;
    }
    /* To each of the two sockets, as it may be tied to either. */
    for (unsigned nodes = 0; nodes != rig->readings.layout.topology.fast;) {
        rig_tick(rig, SEC);
        assert_null(rig_job(rig, 2, JOB_MOVE));
        assert_non_null(job = rig_job(rig, 1, JOB_MOVE));
        assert_int_equal(job->move.order.recall.bytes, PAGE_BYTES);
        assert_false(nodes & 1U << job->move.order.node);
        nodes |= 1U << job->move.order.node;
        rig_answer(rig, job, (struct result){.move.recall_ran_out = true});
    }
    rig_tick(rig, SEC);
    assert_null(rig_job(rig, 1, JOB_MOVE));
    rig_free(rig);
}

/* Answers for a minute that nothing was found. Returns the most that was to be recalled. */
static uint64_t recall_in_vain(struct rig *rig)
{
    uint64_t most = 0;

    for (unsigned tick = 0; tick < 60; tick++) {
        const struct job_order *job;

        rig_tick(rig, SEC);
        if (!(job = rig_job(rig, 1, JOB_MOVE)))
            continue;
        most = max_u64(most, job->move.order.recall.bytes);
        rig_answer(rig, job, (struct result){.move.recall_ran_out = true});
    }
    return most;
}

static void a_scan_finds_what_a_recall_missed_but_no_more_than_reclaim_took(void **state)
{
    struct rig *rig = rig_new(false);

    (void)state;
    rig->tenants[1].usage.barred_nodes = rig->readings.layout.topology.slow;
    rig_hold(rig, 1, 0, 100 * MIB);
    rig_hold(rig, 1, 2, 8 * MIB);
    rig->tenants[1].counters.demoted[MOVER_RECLAIM] = MIB;
    assert_int_equal(recall_in_vain(rig), MIB);
    assert_int_equal(recall_in_vain(rig), 0);
    rig->trespass_bytes = 8 * MIB;
    assert_int_equal(recall_in_vain(rig), MIB);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fullest_limits_are_kept_in_order),
        cmocka_unit_test(tenants_share_the_room_of_a_cgroup_above),
        cmocka_unit_test(a_cgroup_that_may_use_only_zswap_has_no_swap_without_it),
        cmocka_unit_test(under_a_limit_above_a_tenant_gives_its_part),
        cmocka_unit_test(a_full_cgroup_inside_gives_only_if_it_is_the_one_that_grows),
        cmocka_unit_test(the_kernel_demotes_near_a_limit_only_to_save_an_allocation),
        cmocka_unit_test(a_cgroup_that_meets_its_limit_unannounced_stops_the_kernel_s_demotion),
        cmocka_unit_test(what_reclaim_took_from_a_tied_tenant_is_recalled),
        cmocka_unit_test(a_scan_finds_what_a_recall_missed_but_no_more_than_reclaim_took),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
