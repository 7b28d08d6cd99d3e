/* What status, explain and top show. */
#include <locale.h>

#include "status_fixture.h"
#include "text/text.h"
#include "tierctl/cells.h"
#include "tierctl/explanation.h"
#include "tierctl/rows.h"
#include "tierctl/table.h"

/* The explanation of `tenant`, or the table where that is NULL. */
static char *render(const struct status *status, const struct tenant_status *tenant)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (tenant)
        explanation_print(status, tenant, out);
    else
        table_print(status, out);
    fclose(out);
    return text;
}

static void the_table_fits_whatever_it_holds(void **state)
{
    struct tenant_status tenants[] = {
        sample_tenant("数据库数据库数据库数据库数据库数据库数据库数据库"),
        sample_tenant("\033[2J\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"),
    };
    struct status status = sample_status(tenants, ARRAY_SIZE(tenants));

    (void)state;
    assert_non_null(setlocale(LC_CTYPE, "C.UTF-8"));
    tenants[0].local_bytes = tenants[0].upper_bound_bytes = 1023 * TIB;
    tenants[0].activity = ACTIVITY_EXCHANGE;
    tenants[1].obstacle = OBSTACLE_SLOW_FULL;
    tenants[1].offload_state = OFFLOAD_STATE_NO_SWAP;
    status.protection_scale = 0.5;
    status.numa_balancing = true;
    status.last_reload_ok = false;
    status.tenants_refused = 100000;

    AUTO_FREE char *text = render(&status, NULL);

    assert_contains(text, "1023T  100M      0B    280M 1023T     -       0B      0B  exchanging\n");
    assert_contains(text, "slow full\n数据库");
    assert_contains(text, "exchanging\n(other) ");
    assert_contains(text, "scaled to 50.0%");
    assert_contains(text, "there is no swap");
    assert_null(strchr(text, '\033'));
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        assert_in_range(text_width(line), 0, TABLE_COLUMNS);
}

static void a_long_name_keeps_the_start_of_its_id(void **state)
{
    struct tenant_status tenant =
        sample_tenant("system.slice/docker-3f2a1b0123456789abcdef0123456789abcdef.scope");
    AUTO_FREE char *name = cell_name(&tenant, 31);

    (void)state;
    assert_string_equal(name, "~/docker-3f2a1~6789abcdef.scope");
}

static void a_cgroup_counts_for_its_nearest_tenant(void **state)
{
    struct tenant_status tenants[] = {sample_tenant("a"), sample_tenant("a/b")};
    struct status status = sample_status(tenants, ARRAY_SIZE(tenants));

    (void)state;
    assert_ptr_equal(explanation_owner(&status, "a"), &tenants[0]);
    assert_ptr_equal(explanation_owner(&status, "a/bc"), &tenants[0]);
    assert_ptr_equal(explanation_owner(&status, "a/b/c"), &tenants[1]);
    assert_ptr_equal(explanation_owner(&status, "ab"), &status.other);
}

static void a_protection_is_suggested_from_heat_within_the_bound(void **state)
{
    struct tenant_status tenant = sample_tenant("web");
    struct status status = sample_status(&tenant, 1);
    AUTO_FREE char *unmeasured = render(&status, &tenant);

    (void)state;
    assert_null(strstr(unmeasured, "lower_protection ="));

    tenant.heat_known = true;
    tenant.hot_local_bytes = 80 * MIB;
    tenant.hot_slow_bytes = 20 * MIB + 1;
    tenant.obstacle = OBSTACLE_AT_SHARE;
    status.observe = true;

    AUTO_FREE char *text = render(&status, &tenant);

    assert_contains(text, "/etc/tierd/policy.d/web.conf:2\n");
    assert_contains(text, "280M (293601280 bytes), set as 70%\n");
    assert_contains(text, "would be doing");
    assert_contains(text, "raise lower_protection or weight");
    assert_contains(text, "lower_protection = 111M ");
    tenant.upper_bound_bytes = 64 * MIB + 1;
    assert_int_equal(explanation_suggest_protection(&tenant), 64 * MIB);
}

static void bars_show_three_places_and_two_marks(void **state)
{
    struct tenant_status tenant = sample_tenant("web");
    struct status status = sample_status(&tenant, 1);
    char bar[21];

    (void)state;
    tenant.offloaded_bytes = 50 * MIB;
    tenant.lower_protection_bytes = 100 * MIB;
    rows_bar(&tenant, 500 * MIB, 20, bar);
    assert_string_equal(bar, "###|########====..  ");
    tenant.upper_bound_bytes = 500 * MIB;
    assert_int_equal(rows_scale(&status), 500 * MIB);
    rows_bar(&tenant, 500 * MIB, 20, bar);
    assert_string_equal(bar, "###|########====.. ]");

    tenant.upper_bound_bytes = TIB;
    assert_int_equal(rows_scale(&status), 450 * MIB);
    tenant = (struct tenant_status){.local_bytes = 1, .upper_bound_bytes = UNLIMITED};
    rows_bar(&tenant, TIB, 4, bar);
    assert_string_equal(bar, "#   ");
}

static void rows_sort_by_figure_then_by_name(void **state)
{
    struct tenant_status a = sample_tenant("a"), b = sample_tenant("b"),
                         other = sample_tenant(NULL);
    const struct tenant_status *rows[] = {&other, &b, &a};

    (void)state;
    rows_sort(rows, 3, ORDER_LOCAL, false);
    assert_true(rows[0] == &a && rows[1] == &b && rows[2] == &other);
    b.pressure = 0.0001;
    rows_sort(rows, 3, ORDER_PRESSURE, false);
    assert_true(rows[0] == &b && rows[1] == &a);
    rows_sort(rows, 3, ORDER_NAME, true);
    assert_true(rows[0] == &other && rows[2] == &a);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_fits_whatever_it_holds),
        cmocka_unit_test(a_long_name_keeps_the_start_of_its_id),
        cmocka_unit_test(a_cgroup_counts_for_its_nearest_tenant),
        cmocka_unit_test(a_protection_is_suggested_from_heat_within_the_bound),
        cmocka_unit_test(bars_show_three_places_and_two_marks),
        cmocka_unit_test(rows_sort_by_figure_then_by_name),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
