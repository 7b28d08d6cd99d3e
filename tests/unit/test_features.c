/* Features that a kernel lacks or gets wrong: what the controller then does, and what is shown. */
#include "control_fixture.h"
#include "status_fixture.h"

#include "report/report.h"

#define WEB 1

/* A tenant that is over its bound, and protected. */
static struct rig *crowded_rig(void)
{
    struct rig *rig = rig_new(false);

    rig->settings[WEB].upper_bound = rig->settings[WEB].lower_protection =
        (struct amount){AMOUNT_BYTES, GIB, 0};
    rig_hold(rig, WEB, 0, 2 * GIB);
    return rig;
}

/* Ticks until the controller asks for a check, and answers it. */
static void audit(struct rig *rig, uint64_t before, uint64_t counted, uint64_t after)
{
    struct readings *readings = &rig->readings;
    struct questions *questions = &rig->questions;

    do {
        readings->now_us += SEC;
        control_ask(rig->control, readings, questions);
    } while (!questions->audit);
    readings->audit =
        (struct audit_reading){true, true, questions->audit->slot, {before}, {counted}, {after}, 0};
    rig_tick(rig, 0);
    readings->audit.asked = false;
}

static void a_feature_takes_only_those_that_need_it_along(void **state)
{
    struct features features = {};

    (void)state;
    features_turn_off(&features, FEATURE_MOVES, FEATURE_NO_HOOK);
    features_turn_off(&features, FEATURE_MOVES, FEATURE_REFUSED);
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++) {
        bool needs = feature == FEATURE_PLACEMENT || feature == FEATURE_STRICT_BOUND;

        assert_true(feature_needs(feature) < 1U << feature);
        assert_null(strstr(report_feature_off(&features, feature, " ", "").text, "(null)"));
        if (feature != FEATURE_MOVES)
            assert_int_equal(features.state[feature], needs ? FEATURE_NEEDS_ANOTHER : FEATURE_ON);
    }
    assert_int_equal(features.state[FEATURE_MOVES], FEATURE_NO_HOOK);
    assert_string_equal(
        report_feature_off(&features, FEATURE_PLACEMENT, " ", "why").text,
        "placement is off, so the kernel places pages, with no protections or bounds: "
        "it needs moves (why)");
}

static void usage_that_is_wrong_from_the_start_is_never_acted_on(void **state)
{
    struct rig *rig = crowded_rig();

    (void)state;
    for (unsigned i = 0; i < 4; i++) {
        assert_false(rig->orders.usage_is_wrong);
        audit(rig, GIB, 2 * GIB, GIB);
        assert_null(rig_job(rig, WEB, JOB_MOVE));
        assert_false(rig->orders.hold_tiering);
    }
    assert_true(rig->orders.usage_is_wrong);
    assert_int_equal(rig->orders.mismatch.counted_bytes, 2 * GIB);
    assert_int_equal(rig->status.features.state[FEATURE_USAGE], FEATURE_WRONG_READING);
    assert_int_equal(rig->statuses[WEB].obstacle, OBSTACLE_PLACEMENT_OFF);
    assert_int_equal(rig->statuses[WEB].activity, ACTIVITY_SETTLED);
    rig_free(rig);
}

static void usage_that_goes_wrong_gives_the_kernel_its_job_back(void **state)
{
    struct rig *rig = crowded_rig();
    const struct job_order *job;

    (void)state;
    audit(rig, GIB, GIB, GIB);
    job = rig_job(rig, WEB, JOB_MOVE);
    assert_non_null(job);
    for (unsigned i = 0; i < 4; i++) {
        assert_true(rig->orders.hold_tiering);
        rig->readings.workers[job->worker].cpu_us += MSEC;
        audit(rig, GIB, 0, GIB);
    }
    assert_false(rig->orders.hold_tiering);
    assert_int_equal(rig->orders.guards[WEB].low_bytes, 0);
    assert_true(rig->orders.cancelled >> job->worker & 1);
    rig_tick(rig, 60 * SEC);
    assert_null(rig->questions.audit);
    rig_free(rig);
}

static void growth_and_passing_differences_are_no_mismatch(void **state)
{
    struct rig *rig = crowded_rig();

    (void)state;
    for (unsigned i = 0; i < 8; i++)
        audit(rig, GIB, 2 * GIB, 3 * GIB);
    for (unsigned i = 0; i < 16; i++)
        audit(rig, GIB, i % 4 == 3 ? GIB - 8 * MIB : 0, GIB);
    /* [tiers] may leave a node out. */
    rig->readings.layout.topology.fast = node_bit(1);
    for (unsigned i = 0; i < 8; i++)
        audit(rig, GIB, 0, GIB);
    assert_false(rig->orders.usage_is_wrong);
    assert_true(rig->orders.hold_tiering);
    rig_free(rig);
}

static void without_heat_offload_goes_on_and_nothing_is_scanned(void **state)
{
    struct rig *rig = crowded_rig();

    (void)state;
    features_turn_off(&rig->readings.features, FEATURE_HEAT, FEATURE_REFUSED);
    rig->readings.swap = (struct host_swap){SWAP_DISK, true, TIB, TIB, 0};
    rig->settings[WEB].offload = (struct offload_settings){OFFLOAD_ON, 0.01, 0.01, 0.001, SEC};
    for (unsigned i = 0; i < 5; i++)
        rig_tick(rig, SEC);
    assert_non_null(rig_job(rig, WEB, JOB_EVICT));
    assert_true(rig_job(rig, WEB, JOB_EVICT)->evict.is_blind);
    assert_false(rig->statuses[WEB].heat_known);
    assert_false(rig->orders.hold_tiering);
    rig_free(rig);
}

static void each_state_is_in_the_status_and_the_metrics(void **state)
{
    struct status status = sample_status(NULL, 0);
    AUTO_FREE char *json = NULL;
    AUTO_FREE char *text = NULL;

    (void)state;
    features_turn_off(&status.features, FEATURE_HEAT, FEATURE_WRONG_READING);
    json = report_json(&status);
    text = report_prometheus(&status);
    assert_contains(json, "\"frames\":\"on\",\"heat\":\"wrong_reading\"");
    assert_contains(text,
                    "\ntierd_feature_info{feature=\"placement\",state=\"needs_another\"} 1\n");
    assert_false(status_places(&status));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_feature_takes_only_those_that_need_it_along),
        cmocka_unit_test(usage_that_is_wrong_from_the_start_is_never_acted_on),
        cmocka_unit_test(usage_that_goes_wrong_gives_the_kernel_its_job_back),
        cmocka_unit_test(growth_and_passing_differences_are_no_mismatch),
        cmocka_unit_test(without_heat_offload_goes_on_and_nothing_is_scanned),
        cmocka_unit_test(each_state_is_in_the_status_and_the_metrics),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
