/* What is refused is refused with its file, its line and its cause. */
#include "config_fixture.h"

struct fault {
    const char *text;
    unsigned line;
    const char *cause;
};

static void expect_fault(const char *path, const struct fault *fault)
{
    char place[64];

    snprintf(place, sizeof(place), "%s:%u: ", path, fault->line);
    expect_refused(place, fault->cause);
    expect_text(fixture.errors, "; "); /* a remedy follows */
}

static void faults_in_a_policy(void **state)
{
    static const struct fault faults[] = {
        {"lower_protecton = 1G", 3, "did you mean 'lower_protection'?"},
        {"UpperBound = 1G", 3, "did you mean 'upper_bound'?"},
        {"protection = 1G", 3, "did you mean 'lower_protection'?"},
        {"wieght = 5", 3, "did you mean 'weight'?"},
        {"zzzzzz = 1", 3, "unknown key 'zzzzzz'; see"},
        {"move_rate = 1G", 3, "move it under [placement] in tierd.conf"},
        {"weight = 5\n\nWEIGHT = 5", 5, "weight is repeated from line 3"},
        {"lower_protection = 2G\nupper_bound = 1G", 4, "2G is above upper_bound 1G"},
        {"upper_bound = 70%\nlower_protection = 70.5%", 4, "70.5% is above upper_bound 70%"},
        {"upper_bound = 16777216T", 3, "overflows"},
        {"upper_bound = 18446744073709551616", 3, "overflows"},
        {"upper_bound = 99999999999999999999999999999G", 3, "overflows"},
        {"upper_bound = 1,5G", 3, "upper_bound = 1,5G: a comma"},
        {"upper_bound = 1,024M", 3, "a comma"},
        {"upper_bound = 512", 3, "no unit"},
        {"upper_bound = 0.7", 3, "no unit"},
        {"upper_bound = -1", 3, "negative"},
        {"upper_bound = 1e9", 3, "unit is unknown"},
        {"upper_bound = 1G 512M", 3, "unit is unknown"},
        {"upper_bound = 101%", 3, "over 100%"},
        {"upper_bound = auto", 3, "or max"},
        {"upper_bound = ; later", 3, "has no value"},
        {"lower_protection = max", 3, "or auto"},
        {"weight = 0", 3, "from 1 to 10000"},
        {"weight = 10001", 3, "from 1 to 10000"},
        {"weight = 1.000", 3, "from 1 to 10000"},
        {"weight = 4294967297", 3, "from 1 to 10000"},
        {"offload = maybe", 3, "off, on or aggressive"},
        {"offload = on off", 3, "off, on or aggressive"},
        {"early_eviction = soon", 3, "adaptive, fixed or off"},
        {"offload_ratio = 0.05", 3, "end it with %"},
        {"offload_pressure = 0%", 3, "above 0%"},
        {"offload_interval = 999ms", 3, "from 1s to 1h"},
        {"offload_interval = 6000", 3, "from 1s to 1h"},
        {"cgroup = /sys/fs/cgroup/", 3, "root cgroup"},
        {"cgroup = /", 3, "root cgroup"},
        {"cgroup = a/../b", 3, "named . or .."},
        {"cgroup = kubepods/**", 3, "one * for each level"},
        {"cgroup = a.service, b.service", 3, "one cgroup line for each"},
        {"cgroup = caf\xe9", 3, "'caf\\xe9' is not UTF-8"},
        {"cgroup = \"a", 3, "quote is not closed"},
        {"cgroup = \"a\" \"b\"", 3, "follows the closing quote"},
        {"weight 5", 3, "write key = value"},
        {"    db", 3, "write key = value"},
        {"[tenant]\ncgroup = db", 3, "[tenant] is repeated from line 1"},
        {"[tiers]\nfast = 0", 3, "move it to tierd.conf"},
        {"[tenant", 3, "not a heading"},
        {"[tenant] weight = 5", 3, "not a heading"},
        {"[tenant                                                   two]", 3, "not a heading"},
        {"\033[2Jkey = 1", 3, "'\\x1b[2Jkey'"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        write_policy(faults[i].text);
        expect_fault(POLICY_FILE, &faults[i]);
    }
}

static void faults_in_the_main_file(void **state)
{
    static const struct fault faults[] = {
        {"fast = 0", 1, "put it under [tiers]"},
        {"[metrics]\nfast = 0", 2, "put it under [tiers]"},
        {"\n[teirs]", 2, "did you mean [tiers]?"},
        {"[tenant]\ncgroup = web", 1, "policy.d/"},
        {"[offload]\noffload = on", 2, "a file in policy.d/"},
        {"[tiers]\nfast = 0\n[metrics]\n[tiers]\nfast = 1", 5, "repeated from line 2"},
        {"[tiers]\nfast = 0-2\nslow = 2,3", 3, "node 2 is both fast and slow"},
        {"[tiers]\nfast = 32", 2, "from 0 to 31"},
        {"[tiers]\nfast = 3-1", 2, "from 0 to 31"},
        {"[tiers]\nfast = 0,,1", 2, "from 0 to 31"},
        {"[metrics]\ntextfile = tierd.prom", 2, "not absolute"},
        {"[metrics]\ntextfile = /var/lib/", 2, "names a folder"},
        {"[placement]\nmove_rate = 1G/min", 2, "not for a second"},
        {"[placement]\nmove_rate = 0", 2, "under 1M/s"},
        {"[placement]\nheadroom = 90%", 2, "50% or less"},
        {"[placement]\nscan_cpu = 0%", 2, "above 0%"},
        {"[offload]\nwrite_budget = 1G/s", 2, "not for a day"},
        {"[eviction]\ntime_map = 1s,2s", 2, "list of five"},
        {"[eviction]\ntime_map = 1s,2s,2s,4s,5s", 2, "do not rise"},
        {"[network]\nswap_target = swap.example", 2, "not an IP address"},
        {"[network]\nswap_target = 192.0.2.7:65536", 2, "port"},
        {"[network]\nswap_target = [2001:db8::7", 2, "[2001:db8::7]:10809"},
        {"[network]\ninterface = sixteen-letters0", 2, "15 bytes"},
        {"[network]\ndscp = 1,2,3,4,5,6,7,8", 2, "list of seven"},
        {"[network]\ndscp = 64,2,3,4,5,6,7", 2, "from 0 to 63"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        write_text("tierd.conf", faults[i].text);
        expect_fault("tierd.conf", &faults[i]);
    }
}

static void a_policy_needs_a_heading_and_a_cgroup(void **state)
{
    (void)state;
    write_text(POLICY_FILE, "# web\n[tenant]\nweight = 5\n");
    expect_refused(POLICY_FILE ":2:", "has no cgroup");
    write_text(POLICY_FILE, "cgroup = web\n");
    expect_refused(POLICY_FILE ":1:", "put it under [tenant]");
}

static void a_nul_hides_nothing(void **state)
{
    static const char text[] = "[tenant]\r\ncgroup = web\r\n\0weight = 5\r\n";

    (void)state;
    write_bytes(POLICY_FILE, text, sizeof(text) - 1);
    expect_refused(POLICY_FILE ":3:", "NUL");
}

static void one_run_names_every_fault(void **state)
{
    (void)state;
    write_text("tierd.conf", "[tiers]\nfast = x\n");
    write_policy("weight = 0\nnonsense\nupper_bound = 1");
    write_text("policy.d/b\n.conf", "[tenant]\n");
    expect_refused("tierd.conf:2:", "\npolicy.d/a.conf:3:");
    expect_text(fixture.errors, "\npolicy.d/a.conf:4:");
    expect_text(fixture.errors, "\npolicy.d/a.conf:5:");
    expect_text(fixture.errors, "\npolicy.d/b\\x0a.conf:1:");
}

static void a_flood_of_faults_is_cut_short(void **state)
{
    static char text[100000];

    (void)state;
    for (size_t i = 0; i < sizeof(text); i++)
        text[i] = i % 2 ? '\n' : 'x';
    write_bytes(POLICY_FILE, text, sizeof(text));
    expect_refused(POLICY_FILE ":1:", ":51: more follow");
    assert_null(strstr(fixture.errors, ":52:"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(faults_in_a_policy),
        CONFIG_TEST(faults_in_the_main_file),
        CONFIG_TEST(a_policy_needs_a_heading_and_a_cgroup),
        CONFIG_TEST(a_nul_hides_nothing),
        CONFIG_TEST(one_run_names_every_fault),
        CONFIG_TEST(a_flood_of_faults_is_cut_short),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
