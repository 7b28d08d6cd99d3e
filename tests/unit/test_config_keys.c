/* Each key reaches its field, and the normal form tells it back. */
#include <sys/socket.h>

#include "config_fixture.h"

static const struct host_settings *load_host(const char *text)
{
    write_text("tierd.conf", text);
    return &expect_loaded()->host;
}

static void expect_offload(const struct offload_settings *offload, double ratio, double max_step,
                           uint64_t interval_us, double pressure)
{
    assert_true(offload->ratio == ratio);
    assert_true(offload->max_step == max_step);
    assert_int_equal(offload->interval_us, interval_us);
    assert_true(offload->pressure == pressure);
}

static void defaults(void **state)
{
    AUTO_FREE char *text = NULL;

    (void)state;
    write_policy("");
    text = normal_form();
    assert_string_equal(text,
                        "[tiers]\nfast = auto\nslow = auto\n\n"
                        "[placement]\nmove_rate = 1G/s\nheadroom = 1%\nscan_cpu = 25%\n"
                        "clear_limit = 1G\n\n"
                        "[offload]\nwrite_budget = max\nswap_reserve = 10%\n\n"
                        "[eviction]\ntime_map = none\n\n"
                        "[network]\nswap_target = none\ninterface = auto\npriorities = urgency\n"
                        "dscp = 46,34,26,18,10,8,0\n\n"
                        "[metrics]\ntextfile = none\n\n"
                        "# policy.d/a.conf\n[tenant]\ncgroup = web\nlower_protection = 0\n"
                        "upper_bound = max\nweight = 100\nthrash_mitigation = on\n"
                        "strict_bound = off\nearly_eviction = adaptive\noffload = off\n"
                        "offload_ratio = 0.05%\noffload_max_step = 1%\noffload_interval = 6s\n"
                        "offload_pressure = 0.1%\n");
    assert_null(fixture.config->warnings);
}

static void tenant_keys(void **state)
{
    const struct tenant_settings *settings =
        load_policy("lower_protection = 70 %\nupper_bound = 64T\nweight = 10000\n"
                    "thrash_mitigation = off\nstrict_bound = on\nearly_eviction = fixed");

    (void)state;
    assert_int_equal(settings->lower_protection.kind, AMOUNT_PERCENT);
    assert_true(settings->lower_protection.fraction == 0.7);
    assert_int_equal(settings->upper_bound.kind, AMOUNT_BYTES);
    assert_int_equal(settings->upper_bound.bytes, 64 * TIB);
    assert_int_equal(settings->weight, 10000);
    assert_false(settings->thrash_mitigation);
    assert_true(settings->strict_bound);
    assert_int_equal(settings->early_eviction, EARLY_FIXED);

    settings = load_policy("lower_protection = 1G\nupper_bound = 1024M");
    assert_int_equal(settings->lower_protection.bytes, settings->upper_bound.bytes);
    assert_int_equal(load_policy("upper_bound = 0")->upper_bound.kind, AMOUNT_BYTES);
}

static void offload_profiles(void **state)
{
    (void)state;
    expect_offload(&load_policy("offload = on")->offload, 0.0005, 0.01, 6 * SEC, 0.001);
    expect_offload(&load_policy("offload = aggressive")->offload, 0.005, 0.05, 2 * SEC, 0.005);
    expect_offload(&load_policy("offload_interval = 1.5min\noffload = aggressive")->offload, 0.005,
                   0.05, 90 * SEC, 0.005);
    expect_offload(&load_policy("offload = on\noffload_ratio = 5%\noffload_max_step = 5%\n"
                                "offload_interval = 1s\noffload_pressure = 2%")
                        ->offload,
                   0.05, 0.05, SEC, 0.02);
    assert_null(fixture.config->warnings);
}

static void odd_settings_bring_a_warning(void **state)
{
    (void)state;
    expect_offload(&load_policy("offload = on\noffload_ratio = 5%")->offload, 0.05, 0.01, 6 * SEC,
                   0.001);
    expect_text(fixture.config->warnings,
                POLICY_FILE ":4: offload_ratio 5% is capped by offload_max_step 1%");
    load_policy("offload_interval = 2s");
    expect_text(fixture.config->warnings, ":3: offload_interval has no effect");
    load_policy("strict_bound = on");
    expect_text(fixture.config->warnings, ":3: strict_bound has no effect");
    load_policy("cgroup = \"db ; the main one\"");
    expect_text(fixture.config->warnings, ":3: what looks like a comment");
    load_host("[network]\ninterface = eth0");
    expect_text(fixture.config->warnings, "tierd.conf:2: interface has no effect");
}

static void host_keys(void **state)
{
    const struct host_settings *host =
        load_host("[tiers]\nfast = 0, 2 - 3\nslow = 1 31\n"
                  "[placement]\nmove_rate = 200 MiB / s\nheadroom = 64M\nscan_cpu = 5%\n"
                  "clear_limit = 8G\n"
                  "[offload]\nwrite_budget = 100G/day\nswap_reserve = 0\n"
                  "[eviction]\ntime_map = 500ms, 1 s, 2s, 1min, 1h\n"
                  "[network]\npriorities = single\ndscp = 63 6 5 4 3 2 1\ninterface = eth0.7\n"
                  "[metrics]\ntextfile = /var/lib/My Metrics/tierd.prom\n");
    const uint64_t times[] = {500 * MSEC, SEC, 2 * SEC, 60 * SEC, 3600 * SEC};

    (void)state;
    assert_int_equal(host->fast_nodes, 0xd);
    assert_int_equal(host->slow_nodes, 0x80000002);
    assert_int_equal(host->move_rate, 200 * MIB);
    assert_int_equal(host->headroom.kind, AMOUNT_BYTES);
    assert_int_equal(host->headroom.bytes, 64 * MIB);
    assert_true(host->scan_cpu == 0.05);
    assert_true(host->clear_limit == 8 * GIB);
    assert_int_equal(host->write_budget, 100 * GIB);
    assert_true(host->swap_reserve == 0);
    assert_memory_equal(host->time_map_us, times, sizeof(times));
    assert_false(host->network.by_urgency);
    assert_memory_equal(host->network.dscp, "\77\6\5\4\3\2\1", URGENCY_CLASSES);
    assert_string_equal(host->network.interface, "eth0.7");
    assert_string_equal(fixture.config->textfile, "/var/lib/My Metrics/tierd.prom");

    assert_int_equal(load_host("[tiers]\nslow = 1")->fast_nodes, 0);
}

static void swap_targets(void **state)
{
    static const struct {
        const char *text;
        int family;
        uint8_t address[16];
        uint16_t port;
    } targets[] = {
        {"none", AF_UNSPEC, {0}, 0},
        {"192.0.2.7", AF_INET, {192, 0, 2, 7}, 0},
        {"192.0.2.7:10809", AF_INET, {192, 0, 2, 7}, 10809},
        {"2001:db8::7", AF_INET6, {0x20, 1, 0xd, 0xb8, [15] = 7}, 0},
        {"[2001:db8::7]:4420", AF_INET6, {0x20, 1, 0xd, 0xb8, [15] = 7}, 4420},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
        const struct network_settings *network;
        AUTO_FREE char *printed = NULL;
        char text[64];

        snprintf(text, sizeof(text), "[network]\nswap_target = %s\n", targets[i].text);
        network = &load_host(text)->network;
        assert_int_equal(network->family, targets[i].family);
        assert_memory_equal(network->address, targets[i].address, sizeof(network->address));
        assert_int_equal(network->port, targets[i].port);
        printed = normal_form();
        expect_text(printed, text);
    }
}

static void the_normal_form_reads_back(void **state)
{
    AUTO_FREE char *first = NULL;
    AUTO_FREE char *second = NULL;
    const char *policy;

    (void)state;
    load_host("[tiers]\nfast = 0-2\n[eviction]\ntime_map = 1 2 3 90 3600\n"
              "[offload]\nwrite_budget = 0\n[metrics]\ntextfile = '/a #\"b\"'");
    write_policy("cgroup = \"a ;b\"\ncgroup = m\\x2d1\nlower_protection = 33.333%\n"
                 "upper_bound = 0.1G\noffload = aggressive\nearly_eviction = no");
    first = normal_form();
    expect_text(first, "lower_protection = 33.333%\nupper_bound = 107374182B\n");

    policy = strstr(first, "[tenant]");
    write_bytes("tierd.conf", first, (size_t)(policy - first));
    write_text(POLICY_FILE, policy);
    second = normal_form();
    assert_string_equal(second, first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(defaults),
        CONFIG_TEST(tenant_keys),
        CONFIG_TEST(offload_profiles),
        CONFIG_TEST(odd_settings_bring_a_warning),
        CONFIG_TEST(host_keys),
        CONFIG_TEST(swap_targets),
        CONFIG_TEST(the_normal_form_reads_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
