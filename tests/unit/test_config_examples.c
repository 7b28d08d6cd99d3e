/* The files in conf/, against the cgroup names that each runtime makes. Run from the tree's top. */
#include "config/keys.h"
#include "config_fixture.h"

#define ID "c0ffee5e1f9a4b7d8e2c3a6b5d4f7e8a9b0c1d2e3f405162738495a6b7c8d9e0"
#define UID_SYSTEMD "0b9f6a3e_7c1d_4e52_9a40_d2c8f1e7b635"
#define UID "0b9f6a3e-7c1d-4e52-9a40-d2c8f1e7b635"
#define BURSTABLE "kubepods.slice/kubepods-burstable.slice"
#define BESTEFFORT "kubepods.slice/kubepods-besteffort.slice"

static void link_to_tree(const char *source, const char *name)
{
    AUTO_FREE char *target = NULL;

    assert_true(asprintf(&target, "%s/%s", fixture.home, source) > 0);
    assert_int_equal(remove(name), 0);
    assert_int_equal(symlink(target, name), 0);
}

static void each_example_takes_its_own_cgroups(void **state)
{
    static const char *const cases[][2] = {
        {"system.slice/docker-" ID ".scope", "docker.conf"},
        {"docker/" ID, "docker.conf"},
        {"docker/buildkit", "none"},
        {"system.slice/docker.service", "none"},
        {"machine.slice/libpod-" ID ".scope", "podman.conf"},
        {"machine.slice/machine-libpod_pod_" ID ".slice/libpod-" ID ".scope", "podman.conf"},
        {"machine.slice/libpod-" ID ".scope/container", "none"},
        {"machine.slice/libpod-conmon-" ID ".scope", "none"},
        {"kubepods.slice/kubepods-pod" UID_SYSTEMD ".slice", "kubernetes.conf"},
        {BURSTABLE "/kubepods-burstable-pod" UID_SYSTEMD ".slice", "kubernetes.conf"},
        {"kubepods/pod" UID, "kubernetes.conf"},
        {"kubepods/burstable/pod" UID, "kubernetes.conf"},
        {BESTEFFORT "/kubepods-besteffort-pod" UID_SYSTEMD ".slice", "kubernetes-besteffort.conf"},
        {"kubepods/besteffort/pod" UID, "kubernetes-besteffort.conf"},
        {BURSTABLE, "none"},
        {"kubepods.slice/kubepods-pod" UID_SYSTEMD ".slice/cri-containerd-" ID ".scope", "none"},
        {"kubepods/pod" UID "/" ID, "none"},
        {"machine.slice/machine-qemu\\x2d1\\x2ddb.scope", "libvirt.conf"},
        {"machine.slice/machine-qemu\\x2d1\\x2ddb.scope/libvirt/emulator", "none"},
        {"machine.slice/machine-lxc\\x2d812\\x2ddb.scope", "none"},
        {"system.slice/redis-server.service", "systemd-service.conf"},
        {"system.slice/system-postgresql.slice/postgresql@15-main.service", "systemd-service.conf"},
        {"system.slice/tierd.service", "none"},
        {"cache.slice/a.service", "cache.conf"},
        {"ci.slice/run-r5e1f.scope", "ci.conf"},
        {"web.slice/a.service", "web.conf"},
    };

    (void)state;
    link_to_tree("conf/examples", "policy.d");
    assert_null(expect_loaded()->warnings);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        unsigned line;
        const struct policy *policy = config_match(fixture.config, cases[i][0], NULL, &line);

        assert_string_equal(policy ? basename(policy->path) : "none", cases[i][1]);
    }

    /* A new example or pattern needs a case above. */
    for (size_t i = 0; i < fixture.config->policy_count; i++) {
        const struct policy *policy = &fixture.config->policies[i];

        for (size_t j = 0; j < policy->pattern_count; j++) {
            bool used = false;

            for (size_t k = 0; k < ARRAY_SIZE(cases); k++)
                used |= config_glob_matches(policy->patterns[j].glob, cases[k][0]);
            if (!used)
                fail_msg("no case for %s", policy->patterns[j].glob);
        }
    }
}

static void the_papers_cases_have_its_values(void **state)
{
    AUTO_FREE char *text = NULL;

    (void)state;
    link_to_tree("conf/examples", "policy.d");
    text = normal_form();
    expect_text(text, "cache.slice/*\nlower_protection = 70%\nupper_bound = 75%\n");
    expect_text(text, "ci.slice/*\nlower_protection = 192G\nupper_bound = max\n");
    expect_text(text, "web.slice/*\nlower_protection = 28G\nupper_bound = max\n");
}

static char *read_from_tree(const char *path)
{
    AUTO_FCLOSE FILE *file = NULL;
    char *text = NULL;
    size_t size;

    write_text("link", "");
    link_to_tree(path, "link");
    file = fopen("link", "r");
    assert_non_null(file);
    assert_int_equal(unlink("link"), 0);
    assert_true(getdelim(&text, &size, '\0', file) > 0);
    return text;
}

static void the_shipped_file_shows_every_default(void **state)
{
    AUTO_FREE char *shipped = read_from_tree("conf/tierd.conf");
    AUTO_FREE char *defaults = normal_form();
    AUTO_FREE char *loaded = NULL;

    (void)state;
    link_to_tree("conf/tierd.conf", "tierd.conf");
    loaded = normal_form();
    assert_string_equal(loaded, defaults);
    for (char *rest = defaults; rest;)
        expect_text(shipped, strsep(&rest, "\n"));
}

static void the_manuals_name_every_key(void **state)
{
    AUTO_FREE char *page = read_from_tree("docs/configuration.md");
    AUTO_FREE char *manual = read_from_tree("docs/man/tierd.conf.5");

    (void)state;
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++) {
        char name[64];

        snprintf(name, sizeof(name), "`%s` |", key->name);
        expect_text(page, name);
        snprintf(name, sizeof(name), ".It Cm %s ", key->name);
        expect_text(manual, name);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(each_example_takes_its_own_cgroups),
        CONFIG_TEST(the_papers_cases_have_its_values),
        CONFIG_TEST(the_shipped_file_shows_every_default),
        CONFIG_TEST(the_manuals_name_every_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
