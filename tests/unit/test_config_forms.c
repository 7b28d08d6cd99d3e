/* Files as people and their editors write them give the same settings as a clean one. */
#include <iconv.h>

#include "config_fixture.h"

#define CLEAN "[tenant]\ncgroup = pods/caf\u00e9-\U0001f600-*\nupper_bound = 1536M\noffload = on\n"
#define NAME "pods/caf\u00e9-\U0001f600-*"

static void expect_same_bytes(const char *bytes, size_t size)
{
    AUTO_FREE char *clean = NULL;
    AUTO_FREE char *other = NULL;

    write_text(POLICY_FILE, CLEAN);
    clean = normal_form();
    expect_text(clean, "cgroup = " NAME "\nlower_protection = 0\nupper_bound = 1536M\n");
    write_bytes(POLICY_FILE, bytes, size);
    other = normal_form();
    assert_string_equal(other, clean);
}

static void expect_same(const char *text)
{
    expect_same_bytes(text, strlen(text));
}

static void line_ends_and_marks(void **state)
{
    (void)state;
    expect_same("[tenant]\r\ncgroup = " NAME "\r\nupper_bound = 1536M\r\noffload = on\r\n");
    expect_same("[tenant]\rcgroup = " NAME "\rupper_bound = 1536M\roffload = on\r");
    expect_same("[tenant]\ncgroup = " NAME "\nupper_bound = 1536M\noffload = on");
    expect_same("\ufeff" CLEAN);
    expect_same("\ufeff# joined with cat\n\ufeff" CLEAN);
    expect_same("# caf\xe9 in Latin-1\n" CLEAN);
}

static void wide_encodings(void **state)
{
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
        char text[] = "\ufeff# \u65e5\u672c\r\n" CLEAN, wide[4 * sizeof(text)];
        char *in = text, *out = wide;
        size_t in_left = strlen(text), out_left = sizeof(wide);
        iconv_t converter = iconv_open(encodings[i], "UTF-8");

        assert_int_equal(iconv(converter, &in, &in_left, &out, &out_left), 0);
        iconv_close(converter);
        expect_same_bytes(wide, (size_t)(out - wide));

        write_bytes(POLICY_FILE, wide, (size_t)(out - wide) - 1);
        expect_refused(POLICY_FILE ":5:", "broken character");
    }
}

static void blanks_and_letter_case(void **state)
{
    (void)state;
    expect_same("  [tenant]\n  cgroup = " NAME "\n\tupper_bound=1536M  \n\n    offload\t=\ton\n");
    expect_same("[ Tenant ]\nCGROUP = " NAME "\nUpper_Bound = 1536m\nOffload = ON\n");
    expect_same("[tenant]\ncgroup: " NAME "\nupper_bound: 1536M\noffload: on\n");
    expect_same("[tenant]\u00a0\n\u00a0cgroup\u00a0=\u00a0" NAME "\u00a0\n"
                "upper_bound = 1536\u00a0M\noffload = on\u200b\n");
}

static void comments_and_quotes(void **state)
{
    (void)state;
    expect_same("; a\n# b\n[tenant] # c\ncgroup = " NAME " # d = e\n  ; f\n"
                "upper_bound = 1536M ; it's \"g\"\noffload = on\t#h\n");
    expect_same("[tenant];c\ncgroup = " NAME "\nupper_bound = 1536M;g\noffload = on#h\n");
    expect_same("[tenant]\ncgroup = \"" NAME "\" # \"x\"\nupper_bound = '1536M'\n"
                "offload = \u201con\u201d;\n");
}

static void a_path_keeps_comment_signs(void **state)
{
    const struct pattern *patterns;

    (void)state;
    write_policy("cgroup = a#b;c\ncgroup = \"d #e ;f\" ; g\ncgroup = h i=j:k");
    patterns = expect_loaded()->policies[0].patterns;
    assert_string_equal(patterns[1].glob, "a#b;c");
    assert_string_equal(patterns[2].glob, "d #e ;f");
    assert_string_equal(patterns[3].glob, "h i=j:k");
}

/* inih alone would cut each of these at 198 bytes, and read the rest as a line of its own. */
static void long_lines(void **state)
{
    (void)state;
    for (int width = 170; width < 100000; width += width < 210 ? 1 : 30000) {
        AUTO_FREE char *text = NULL;

        assert_true(asprintf(&text,
                             "#%*s\n[tenant] ;%*s\ncgroup = " NAME " #%*s\n"
                             "upper_bound%*s 1536M\n%*s\n",
                             width, "weight = 1", width, "weight = 2", width, "weight = 3", width,
                             "=", width, "offload = on") > 0);
        expect_same(text);
    }
}

static void long_paths(void **state)
{
    char lines[CONFIG_MAX_VALUE_BYTES + 64];

    (void)state;
    snprintf(lines, sizeof(lines), "cgroup = %0*d # why", CONFIG_MAX_VALUE_BYTES, 7);
    write_policy(lines);
    assert_int_equal(strlen(expect_loaded()->policies[0].patterns[1].glob), CONFIG_MAX_VALUE_BYTES);

    snprintf(lines, sizeof(lines), "cgroup = %0*d", CONFIG_MAX_VALUE_BYTES + 1, 7);
    write_policy(lines);
    expect_refused(POLICY_FILE ":3:", "over 4095 bytes");
}

static void spellings_of_a_size(void **state)
{
    static const char *const sizes[] = {"1.5G",   "1536 MiB", "1536Mi",     "1536mb",
                                        "1.50gb", "1572864K", "1610612736", "1610612736 B"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        char text[128];

        snprintf(text, sizeof(text),
                 "[tenant]\ncgroup = " NAME "\nupper_bound = %s\noffload = on\n", sizes[i]);
        expect_same(text);
    }
}

static void spellings_of_a_switch(void **state)
{
    (void)state;
    assert_true(load_policy("strict_bound = yes")->strict_bound);
    assert_true(load_policy("strict_bound = True")->strict_bound);
    assert_false(load_policy("thrash_mitigation = NO")->thrash_mitigation);
    assert_false(load_policy("thrash_mitigation = false")->thrash_mitigation);
    assert_int_equal(load_policy("offload = true")->offload.profile, OFFLOAD_ON);
    assert_int_equal(load_policy("offload = no")->offload.profile, OFFLOAD_OFF);
    assert_int_equal(load_policy("lower_protection = AUTO")->lower_protection.kind, AMOUNT_AUTO);
    assert_int_equal(load_policy("upper_bound = Max")->upper_bound.kind, AMOUNT_MAX);
}

static void spellings_of_a_cgroup(void **state)
{
    static const char *const fronts[] = {
        "/", "//", "./", "0::/", "/sys/fs/cgroup/", "/sys/fs/cgroup//"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(fronts); i++) {
        char text[128];

        snprintf(text, sizeof(text),
                 "[tenant]\ncgroup = %s" NAME "/\nupper_bound = 1536M\noffload = on\n", fronts[i]);
        expect_same(text);
    }
    write_policy("cgroup = /sys/fs/cgroups");
    assert_string_equal(expect_loaded()->policies[0].patterns[1].glob, "sys/fs/cgroups");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(line_ends_and_marks),
        CONFIG_TEST(wide_encodings),
        CONFIG_TEST(blanks_and_letter_case),
        CONFIG_TEST(comments_and_quotes),
        CONFIG_TEST(a_path_keeps_comment_signs),
        CONFIG_TEST(long_lines),
        CONFIG_TEST(long_paths),
        CONFIG_TEST(spellings_of_a_size),
        CONFIG_TEST(spellings_of_a_switch),
        CONFIG_TEST(spellings_of_a_cgroup),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
