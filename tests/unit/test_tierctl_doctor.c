/* The findings that a guest cannot provoke, and the survey of a made-up /proc and /sys. */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <sys/stat.h>

#include "status_fixture.h"
#include "tierctl/findings.h"

static const struct topology two_tiers = {.source = TIERS_KERNEL, .fast = 1, .slow = 4};

static void assert_finds(const struct evidence *evidence, unsigned warnings, unsigned failures,
                         const char *part)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    struct findings findings = {.out = open_memstream(&text, &size)};

    findings_judge(&findings, evidence);
    fclose(findings.out);
    assert_contains(text, part);
    assert_int_equal(findings.counts[VERDICT_WARN], warnings);
    assert_int_equal(findings.counts[VERDICT_FAIL], failures);
}

static void each_fault_gives_one_finding(void **state)
{
    struct pattern pattern = {.glob = (char[]){"web\033"}, .line = 4};
    struct policy policy = {.path = (char[]){"p.conf"}, .patterns = &pattern, .pattern_count = 1};
    struct config config = {.policies = &policy, .policy_count = 1};
    struct census census = {.matched = (bool[]){true}, .tenants = 1};
    struct status status = sample_status(NULL, 0);
    struct evidence evidence = {
        .survey = {.psi = true, .nodes[0] = {.total_bytes = GIB, .reserved_bytes = 24 * MIB}},
        .status = &status,
        .config = &config,
        .topology = &two_tiers,
        .census = &census,
    };

    (void)state;
    assert_finds(&evidence, 0, 0, "local nodes 0, slow nodes 2");

    evidence.survey.numa_balancing = true;
    assert_finds(&evidence, 1, 0, "turned back on");
    status.observe = true;
    assert_finds(&evidence, 0, 0, "tierd turns it off");

    status.last_reload_ok = false;
    assert_finds(&evidence, 1, 0, "older settings are in force");
    status.metrics_failures = 1;
    assert_finds(&evidence, 2, 0, "writing the textfile has failed");
    status.workers_blocked = 2;
    assert_finds(&evidence, 3, 0, "2 blocked");
    census.tenants = MAX_TENANTS + 1;
    assert_finds(&evidence, 4, 0, "4097 cgroups match");
    census.matched[0] = false;
    assert_finds(&evidence, 5, 0, "p.conf:4: 'web\\x1b' matches no cgroup");
    census.protection_bytes = 950 * MIB;
    assert_finds(&evidence, 6, 0, "950M, over the 900M");

    evidence.status = NULL;
    evidence.daemon_error = "not running";
    assert_finds(&evidence, 3, 0, "950M of the 1000M");
}

static void runtimes_and_selectors_are_judged(void **state)
{
    struct pattern pattern = {.glob = (char[]){"web-*"}, .line = 2, .selector = SELECT_CONTAINER};
    struct policy policy = {(char[]){"p.conf"}, &pattern, 1, .selectors = 1U << SELECT_CONTAINER};
    struct config config = {.policies = &policy, .policy_count = 1, .has_names = true};
    struct census census = {.matched = (bool[]){true}, .applies = (bool[]){true}};
    struct runtime_count *docker = &census.inquest.runtimes[RUNTIME_DOCKER];
    struct status status = sample_status(NULL, 0);
    struct evidence evidence = {.survey.psi = true,
                                .status = &status,
                                .config = &config,
                                .topology = &two_tiers,
                                .census = &census};

    (void)state;
    assert_finds(&evidence, 0, 0, "none found");
    evidence.runtime_paths[RUNTIME_DOCKER] = "/run/docker.sock";
    *docker = (struct runtime_count){.named = 2, .unnamed = 1, .error = -EACCES};
    assert_finds(&evidence, 0, 0, "Docker, at /run/docker.sock: 2 named");
    docker->error = -ETIMEDOUT;
    assert_finds(&evidence, 1, 0, "no name for 1 cgroup(s): it does not answer");
    census.applies[0] = false;
    assert_finds(&evidence, 2, 0, "each line matches something, but the policy nothing");
    census.matched[0] = false;
    assert_finds(&evidence, 2, 0, "p.conf:2: container 'web-*' matches nothing");
}

static void what_failed_is_not_built_upon(void **state)
{
    struct evidence evidence = {
        .survey.psi = true,
        .daemon_error = "not running",
        .config_errors = "a.conf:1: one\nb.conf:2: two\n",
        .topology_error = "too many nodes",
    };

    (void)state;
    assert_finds(&evidence, 1, 3, "b.conf:2: two\nskip  patterns");
}

static void make_parents(int root_fd, const char *path)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        AUTO_FREE char *parent = strndup(path, (size_t)(slash - path));

        mkdirat(root_fd, parent, 0700);
    }
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info, (void)type, (void)walk;
    return remove(path);
}

static void the_survey_reads_a_cxl_host(void **state)
{
    static const char *const files[][2] = {
        {"proc/41/comm", "numad\n"},
        {"proc/42/comm", "numad-helper\n"},
        {"proc/43/comm", "kdamond.0\n"},
        {"proc/sys/kernel/numa_balancing", "2\n"},
        {"sys/kernel/security/lockdown", "none [integrity] confidentiality\n"},
        {"sys/devices/system/node/has_cpu", "0-1\n"},
        {"sys/devices/system/node/has_memory", "0-3\n"},
        {"sys/devices/virtual/memory_tiering/memory_tier4/nodelist", "0-2\n"},
        {"sys/devices/virtual/memory_tiering/memory_tier22/nodelist", "3\n"},
        {"sys/bus/dax/devices/dax0.0/size", "4096\n"},
        {"sys/bus/dax/devices/dax0.0/target_node", "3\n"},
        {"sys/bus/dax/devices/dax0.1/size", "0\n"},
        {"sys/bus/dax/devices/dax1.0/size", "4096\n"},
        {"sys/bus/dax/devices/dax1.0/target_node", "4\n"},
    };
    char root[] = "/tmp/survey-test.XXXXXX";
    struct survey empty, survey;

    (void)state;
    assert_non_null(mkdtemp(root));

    AUTO_CLOSE int root_fd = open(root, O_RDONLY | O_DIRECTORY);

    survey_read(root_fd, &empty);
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        make_parents(root_fd, files[i][0]);

        AUTO_CLOSE int fd = openat(root_fd, files[i][0], O_WRONLY | O_CREAT, 0600);

        assert_true(dprintf(fd, "%s", files[i][1]) > 0);
    }
    assert_int_equal(symlinkat("../kmem", root_fd, "sys/bus/dax/devices/dax0.0/driver"), 0);
    assert_int_equal(symlinkat("../kmem", root_fd, "sys/bus/dax/devices/dax1.0/driver"), 0);
    survey_read(root_fd, &survey);
    nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);

    assert_false(empty.psi || empty.numa_balancing || empty.dax_offline || empty.numad_pid);
    assert_true(survey.numa_balancing && survey.lockdown_integrity);
    assert_int_equal(survey.mixed_tier_nodes, 1 << 2);
    assert_int_equal(survey.dax_offline, 1);
    assert_string_equal(survey.dax_name, "dax1.0");
    assert_int_equal(survey.numad_pid, 41);
    assert_int_equal(survey.damon_pid, 43);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_gives_one_finding),
        cmocka_unit_test(runtimes_and_selectors_are_judged),
        cmocka_unit_test(what_failed_is_not_built_upon),
        cmocka_unit_test(the_survey_reads_a_cxl_host),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
