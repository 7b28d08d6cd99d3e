#include <errno.h>
#include <json-c/json.h>
#include <math.h>

#include "report/figures.h"
#include "report/report.h"
#include "status_fixture.h"
#include "text/text.h"

/* Parses strictly, and compares the value at a JSON pointer with `expected`, as JSON text. */
static void assert_json(const char *json, const char *pointer, const char *expected)
{
    struct json_tokener *tokener = json_tokener_new();
    struct json_object *value;

    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_VALIDATE_UTF8);

    struct json_object *root = json_tokener_parse_ex(tokener, json, -1);

    assert_non_null(root);
    assert_int_equal(json_pointer_get(root, pointer, &value), 0);
    assert_string_equal(json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE),
                        expected);
    json_object_put(root);
    json_tokener_free(tokener);
}

static struct tenant_status busy_tenant(void)
{
    struct tenant_status tenant = sample_tenant("apps/web");

    tenant.promoted_bytes[MOVER_TIERD] = 40;
    tenant.promoted_bytes[MOVER_BALANCING] = 2;
    tenant.unmovable_bytes[UNMOVABLE_PINNED] = 4096;
    tenant.reclaim_stall_us = 1500 * MSEC;
    tenant.pressure = 0.001;
    tenant.activity = ACTIVITY_DEMOTE_BOUND;
    tenant.obstacle = OBSTACLE_SLOW_FULL;
    tenant.offload_state = OFFLOAD_STATE_NO_SWAP;
    return tenant;
}

static void json_has_the_documented_names(void **state)
{
    static const char *const expected[][2] = {
        {"/tenants/0/cgroup", "\"apps/web\""},
        {"/tenants/0/policy", "\"/etc/tierd/policy.d/web.conf\""},
        {"/tenants/0/local_bytes", "314572800"},
        {"/tenants/0/slow_bytes", "104857600"},
        {"/tenants/0/offloaded_bytes", "0"},
        {"/tenants/0/lower_protection_bytes", "293601280"},
        {"/tenants/0/upper_bound_bytes", "null"},
        {"/tenants/0/hot_local_bytes", "null"},
        {"/tenants/0/promoted_bytes", "42"},
        {"/tenants/0/promoted_by", "{\"tierd\":40,\"reclaim\":0,\"balancing\":2,\"other\":0}"},
        {"/tenants/0/demoted_bytes", "0"},
        {"/tenants/0/thrash_events", "0"},
        {"/tenants/0/unmovable_bytes", "{\"hugetlb\":0,\"pinned\":4096,\"kernel\":0,\"mbind\":0}"},
        {"/tenants/0/pressure", "0.001"},
        {"/tenants/0/activity", "\"demote_bound\""},
        {"/tenants/0/obstacle", "\"slow_full\""},
        {"/tenants/0/offload_state", "\"no_swap\""},
        {"/tenants/0/settings/lower_protection/kind", "\"percent\""},
        {"/other/cgroup", "null"},
        {"/nodes/1/id", "2"},
        {"/dscp", "null"},
        {"/daemon/last_reload_ok", "true"},
    };
    struct tenant_status tenant = busy_tenant();
    struct status status = sample_status(&tenant, 1);
    AUTO_FREE char *json = report_json(&status);

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
        assert_json(json, expected[i][0], expected[i][1]);
}

static void metrics_use_base_units_and_leave_out_the_unknown(void **state)
{
    struct tenant_status tenant = busy_tenant();
    struct status status = sample_status(&tenant, 1);
    AUTO_FREE char *text = report_prometheus(&status);

    (void)state;
    assert_contains(text, "# TYPE tierd_uptime_seconds gauge\ntierd_uptime_seconds 90.5\n");
    assert_contains(text, "# TYPE tierd_tenant_reclaim_stall_seconds_total counter\n"
                          "tierd_tenant_reclaim_stall_seconds_total{cgroup=\"apps/web\"} 1.5\n");
    assert_contains(text, "promoted_bytes_total{cgroup=\"apps/web\",mover=\"balancing\"} 2\n");
    assert_contains(text, "obstacle_info{cgroup=\"apps/web\",obstacle=\"slow_full\"} 1\n");
    assert_contains(text, "\ntierd_tenant_weight{cgroup=\"apps/web\"} 100\n");
    assert_contains(text, "\ntierd_node_size_bytes{node=\"2\",tier=\"slow\"} 2147483648\n");
    assert_null(strstr(text, "\ntierd_tenant_upper_bound_bytes"));
    assert_null(strstr(text, "\ntierd_tenant_hot_local_bytes"));
    assert_null(strstr(text, "\ntierd_dscp"));
    assert_int_equal(text[strlen(text) - 1], '\n');
}

static void odd_names_stay_valid_and_apart(void **state)
{
    /* The name, its JSON and its label. */
    static const char *const cases[][3] = {
        {"a\\x2db", "\"a\\\\x2db\"", "{cgroup=\"a\\\\x2db\"}"},
        {"\"\n\033é", "\"\\\"\\n\\u001bé\"", "{cgroup=\"\\\"\\n\033é\"}"},
        {"a\xff", "\"/a\\\\xff\"", "{cgroup=\"/a\\\\xff\"}"},
        {"a\\xff", "\"a\\\\xff\"", "{cgroup=\"a\\\\xff\"}"},
        {"other", "\"other\"", "{cgroup=\"other\"}"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct tenant_status tenant = sample_tenant(cases[i][0]);
        struct status status = sample_status(&tenant, 1), *parsed;

        tenant.policy = "/etc/\xfe.conf";

        AUTO_FREE char *json = report_json(&status);
        AUTO_FREE char *packed = report_pack(&status);
        AUTO_FREE char *text = report_prometheus(&status);

        assert_json(json, "/tenants/0/cgroup", cases[i][1]);
        assert_contains(text, cases[i][2]);
        assert_contains(text, "{cgroup=\"/other\"}");
        assert_true(text_utf8_valid(text));
        assert_int_equal(report_unpack(packed, &parsed), 0);
        assert_string_equal(parsed->tenants[0].cgroup, cases[i][0]);
        report_free(parsed);
    }
}

/* Sets every field, without naming any, so that one that the tables lack reads back as zero. */
static void fill(void *record, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((unsigned char *)record)[i] = i % 4 == 0;
}

/* Only padding may be missing, and that is never a whole aligned word. */
static void assert_no_word_is_zero(const void *record, size_t from, size_t to)
{
    for (size_t at = from; at < to; at += sizeof(uint64_t))
        if (memcmp((const char *)record + at, &(uint64_t){0}, sizeof(uint64_t)) == 0)
            fail_msg("the field at offset %zu is not reported", at);
}

static void every_field_survives_a_round_trip(void **state)
{
    struct tenant_status tenant;
    struct status status, *parsed;

    (void)state;
    fill(&tenant, sizeof(tenant));
    tenant.cgroup = "a";
    tenant.policy = "b";
    tenant.names = (struct names){(char[]){"c"}, (char[]){"i"}, (char[]){"p"}, (char[]){"n"}, 1000};
    tenant.local_bytes = UNLIMITED - 1;
    fill(&status, sizeof(status));
    status.config_path = "c";
    status.node_count = status.tenant_count = 1;
    status.tenants = &tenant;
    status.other = sample_tenant(NULL);

    AUTO_FREE char *json = report_json(&status);
    AUTO_FREE char *packed = report_pack(&status);

    assert_int_equal(report_unpack(packed, &parsed), 0);

    AUTO_FREE char *again = report_json(parsed);

    assert_string_equal(again, json);
    assert_true(parsed->tenants[0].local_bytes == UNLIMITED - 1);
    assert_true(parsed->other.upper_bound_bytes == UNLIMITED);
    assert_no_word_is_zero(parsed->tenants, 0, sizeof(tenant));
    assert_no_word_is_zero(parsed, 0, offsetof(struct status, nodes[1]));
    assert_no_word_is_zero(parsed, offsetof(struct status, protection_scale),
                           offsetof(struct status, other));
    report_free(parsed);
}

static void what_is_not_a_number_is_null_or_absent(void **state)
{
    struct status status = sample_status(NULL, 0);

    (void)state;
    status.other.pressure = NAN;

    AUTO_FREE char *json = report_json(&status);
    AUTO_FREE char *text = report_prometheus(&status);

    assert_json(json, "/other/pressure", "null");
    assert_json(json, "/tenants", "[]");
    assert_null(strstr(text, "\ntierd_tenant_pressure_ratio"));
}

static void other_text_is_not_a_status(void **state)
{
    struct tenant_status tenant = busy_tenant();
    struct status status = sample_status(&tenant, 1), *parsed;
    AUTO_FREE char *packed = report_pack(&status);
    AUTO_FREE char *json = report_json(&status);

    (void)state;
    assert_int_equal(report_unpack("{\"ok\":true}", &parsed), -EBADMSG);
    assert_int_equal(report_unpack(json, &parsed), -EBADMSG);
    for (size_t length = 0; packed[length]; length++) {
        AUTO_FREE char *cut = strndup(packed, length);

        assert_int_equal(report_unpack(cut, &parsed), -EBADMSG);
    }
    /* Another version's digest. */
    packed[2] ^= 1;
    assert_int_equal(report_unpack(packed, &parsed), -EBADMSG);

    tenant.obstacle = OBSTACLE_COUNT;
    free(TAKE(packed, report_pack(&status)));
    assert_int_equal(report_unpack(packed, &parsed), -EBADMSG);
}

static void replies_carry_any_error(void **state)
{
    AUTO_FREE char *good = report_reply(NULL);
    AUTO_FREE char *bad = report_reply("a:1: \"x\"\nb:2: y\n");

    (void)state;
    assert_json(good, "", "{\"ok\":true}");
    assert_json(bad, "", "{\"ok\":false,\"error\":\"a:1: \\\"x\\\"\\nb:2: y\\n\"}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_has_the_documented_names),
        cmocka_unit_test(metrics_use_base_units_and_leave_out_the_unknown),
        cmocka_unit_test(odd_names_stay_valid_and_apart),
        cmocka_unit_test(every_field_survives_a_round_trip),
        cmocka_unit_test(what_is_not_a_number_is_null_or_absent),
        cmocka_unit_test(other_text_is_not_a_status),
        cmocka_unit_test(replies_carry_any_error),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
