/* Which files count, which policy wins, and the limits. */
#include <locale.h>

#include "config_fixture.h"

static const char *winner(const char *cgroup)
{
    unsigned line;
    const struct policy *policy = config_match(fixture.config, cgroup, NULL, &line);

    return policy ? policy->path : "none";
}

static void leftovers_are_ignored(void **state)
{
    static const char *const names[] = {
        "a.conf~",         "a.conf.bak",      ".a.conf.swp",   "#a.conf#",        ".#a.conf",
        "a.conf.dpkg-old", "a.conf.dpkg-new", "a.conf.rpmnew", "a.conf.rpmsave",  "a.conf.orig",
        "a.conf.ucf-dist", "._a.conf",        "README",        "a.conf.disabled",
    };

    (void)state;
    write_policy("");
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        char path[64];

        snprintf(path, sizeof(path), "policy.d/%s", names[i]);
        write_text(path, "not a policy");
    }
    assert_int_equal(expect_loaded()->policy_count, 1);
    assert_null(fixture.config->warnings);
}

static void skipped_files_bring_a_warning(void **state)
{
    (void)state;
    write_text("policy.d/web.cfg", "[tenant]\ncgroup = web\n");
    write_text("policy.d/off.conf", "#[tenant]\n#cgroup = web\n");
    assert_int_equal(symlink("/dev/null", "policy.d/masked.conf"), 0);
    assert_int_equal(expect_loaded()->policy_count, 0);
    expect_text(fixture.config->warnings, "web.cfg is skipped");
    expect_text(fixture.config->warnings, "off.conf: it holds no policy");
}

static void the_last_file_by_name_wins(void **state)
{
    unsigned line;

    (void)state;
    write_text("policy.d/20-db.ini", "[tenant]\ncgroup = x\n\ncgroup = pods/db-*\n");
    write_text("policy.d/10-all.conf", "[tenant]\ncgroup = pods/*\ncgroup = *\n");
    write_text("policy.d/30-one.CONF", "[tenant]\ncgroup = pods/db-1\n");
    expect_loaded();
    assert_string_equal(winner("pods/web"), "policy.d/10-all.conf");
    assert_string_equal(winner("pods/db-10"), "policy.d/20-db.ini");
    assert_string_equal(winner("pods/db-1"), "policy.d/30-one.CONF");
    assert_string_equal(winner("pods/db-1/child"), "none");
    assert_string_equal(winner(""), "none");
    assert_non_null(config_match(fixture.config, "pods/db-2", NULL, &line));
    assert_int_equal(line, 4);
}

static void globs(void **state)
{
    static const struct {
        const char *glob, *cgroup;
        bool matches;
    } cases[] = {
        {"a/*.scope", "a/b.scope", true},
        {"a/*.scope", "a/b/c.scope", false},
        {"a?b", "a/b", false},
        {"a?b", "a-b", true},
        {"web[1-3]", "web2", true},
        {"web[!1-3]", "web2", false},
        {"a\\x2d*", "a\\x2d1", true},
        {"a\\x2d*", "ax2d1", false},
        {"ab*ba", "aba", false},
        {"a[b", "a[b", true},
        {"*/db", "pods/db", true},
        {"*", ".hidden", true},
        {"Web", "web", false},
        {"longer*", "lo", false},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[64];

        snprintf(text, sizeof(text), "[tenant]\ncgroup = %s\n", cases[i].glob);
        write_text(POLICY_FILE, text);
        expect_loaded();
        assert_string_equal(winner(cases[i].cgroup), cases[i].matches ? POLICY_FILE : "none");
        assert_int_equal(config_glob_matches(cases[i].glob, cases[i].cgroup), cases[i].matches);
    }
}

static void the_locale_changes_no_match(void **state)
{
    (void)state;
    assert_non_null(setlocale(LC_CTYPE, "C.UTF-8"));
    assert_false(config_glob_matches("caf?", "caf\u00e9"));
    assert_true(config_glob_matches("caf*", "caf\xe9"));
    assert_non_null(setlocale(LC_CTYPE, "C"));
}

static void only_the_policy_folder_may_be_absent(void **state)
{
    (void)state;
    assert_int_equal(rmdir("policy.d"), 0);
    assert_int_equal(expect_loaded()->policy_count, 0);
    assert_int_equal(symlink("nowhere", "policy.d"), 0);
    expect_refused("policy.d: ", "No such file");
    assert_int_equal(unlink("tierd.conf"), 0);
    expect_refused("tierd.conf: ", "No such file");
}

static void what_is_not_a_file_is_refused(void **state)
{
    (void)state;
    assert_int_equal(mkfifo("policy.d/a.conf", 0644), 0);
    assert_int_equal(mkdir("policy.d/b.conf", 0755), 0);
    assert_int_equal(symlink("/dev/zero", "policy.d/c.conf"), 0);
    assert_int_equal(symlink("nowhere", "policy.d/d.conf"), 0);
    expect_refused("policy.d/a.conf: it is a pipe", "b.conf: it is a folder");
    expect_text(fixture.errors, "c.conf: it is a pipe, socket or device");
    expect_text(fixture.errors, "d.conf: cannot be read");
}

static void limits_on_size(void **state)
{
    static char text[CONFIG_MAX_FILE_BYTES + 1];

    (void)state;
    memset(text, '#', sizeof(text));
    write_bytes(POLICY_FILE, text, sizeof(text));
    expect_refused(POLICY_FILE ": ", "limit of 1 MiB");
    write_bytes(POLICY_FILE, text, sizeof(text) - 1);
    expect_loaded();

    for (int i = 0; i < CONFIG_MAX_TOTAL_BYTES / CONFIG_MAX_FILE_BYTES; i++) {
        char path[64];

        snprintf(path, sizeof(path), "policy.d/%d.conf", i);
        assert_int_equal(symlink("a.conf", path), 0);
    }
    expect_refused("policy.d: ", "limit of 64 MiB");
}

static void limits_on_number(void **state)
{
    (void)state;
    for (int i = 0; i < CONFIG_MAX_POLICIES; i++) {
        char path[64], text[96];

        snprintf(path, sizeof(path), "policy.d/%04d.conf", i);
        snprintf(text, sizeof(text), "[tenant]\ncgroup = t/%d-*\ncgroup = */%d.scope\n", i, i);
        write_text(path, text);
    }
    assert_int_equal(expect_loaded()->policy_count, CONFIG_MAX_POLICIES);
    assert_string_equal(winner("t/17-a"), "policy.d/0017.conf");
    assert_string_equal(winner("u/8191.scope"), "policy.d/8191.conf");

    write_text("policy.d/8191.conf", "[tenant]\ncgroup = a\ncgroup = b\ncgroup = c\n");
    expect_refused("policy.d/8191.conf:4:", "over 16384 patterns");
    write_policy("");
    expect_refused("policy.d: ", "limit of 8192 policies");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(leftovers_are_ignored),
        CONFIG_TEST(skipped_files_bring_a_warning),
        CONFIG_TEST(the_last_file_by_name_wins),
        CONFIG_TEST(globs),
        CONFIG_TEST(the_locale_changes_no_match),
        CONFIG_TEST(only_the_policy_folder_may_be_absent),
        CONFIG_TEST(what_is_not_a_file_is_refused),
        CONFIG_TEST(limits_on_size),
        CONFIG_TEST(limits_on_number),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
