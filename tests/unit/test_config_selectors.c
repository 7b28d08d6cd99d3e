/* Which containers and pods a policy selects. */
#include "config_fixture.h"

#define LABELS(text) .labels = (char[]){text}, .label_bytes = sizeof(text)
#define TEXT(text) ((char[]){text})

static const struct identity web = {
    .names = {.container = TEXT("web-1"), .image = TEXT("example.org/shop/web:1")},
    LABELS("class\0batch\0owner\0a/b\0empty\0"),
};
static const struct identity rootless = {.names = {.container = TEXT("web-1"), .owner_uid = 1000}};
static const struct identity pod = {
    IDENTITY_POD, {.pod = TEXT("cart"), .namespace = TEXT("shop")}, LABELS("class\0batch")};
static const struct identity app = {
    IDENTITY_CONTAINER,
    {TEXT("app"), TEXT("example.org/app:2"), TEXT("cart"), TEXT("shop"), 0},
    LABELS("class\0own\0class\0batch"),
};
static const struct identity sandbox = {
    IDENTITY_SANDBOX, {.pod = TEXT("cart"), .namespace = TEXT("shop")}, LABELS("class\0batch")};

static void write_selectors(const char *lines)
{
    AUTO_FREE char *text = NULL;

    assert_true(asprintf(&text, "[tenant]\n%s\n", lines) > 0);
    write_text(POLICY_FILE, text);
}

static void each_rule_holds(void **state)
{
    static const struct {
        const char *lines;
        const struct identity *identity;
        enum fit fit;
        unsigned line;
    } cases[] = {
        {"container = web-*", &web, FIT_MATCHES, 2},
        {"container = /web-1 ; as docker inspect shows it", &web, FIT_MATCHES, 2},
        {"container = web", &web, FIT_DIFFERS, 2},
        {"container = Web-1", &web, FIT_DIFFERS, 2},
        {"container = db\ncontainer = web-?", &web, FIT_MATCHES, 3},
        {"container = *", NULL, FIT_UNNAMED, 0},
        {"image = */web:*", &web, FIT_MATCHES, 2},
        {"container = web-1\nimage = */db:*", &web, FIT_DIFFERS, 3},
        {"container = web-1\ncgroup = b/*", &web, FIT_DIFFERS, 3},
        {"pod = */*", &web, FIT_DIFFERS, 2},

        {"label = class=batch", &web, FIT_MATCHES, 2},
        {"label = class = b*", &web, FIT_MATCHES, 2},
        {"label = class==batch", &web, FIT_MATCHES, 2},
        {"label = class\nlabel = owner=*b\nlabel = empty=", &web, FIT_MATCHES, 2},
        {"label = class\nlabel = tier", &web, FIT_DIFFERS, 3},
        {"label = clas", &web, FIT_DIFFERS, 2},
        {"label = batch", &web, FIT_DIFFERS, 2},
        {"label = class=", &web, FIT_DIFFERS, 2},

        {"container = web-*", &rootless, FIT_ROOTLESS, 0},
        {"container = web-*\ncgroup = a/*", &rootless, FIT_MATCHES, 2},
        {"container = web-*\ncgroup = b/*", &rootless, FIT_DIFFERS, 3},
        {"cgroup = a/*", &rootless, FIT_MATCHES, 2},

        {"pod = shop/*", &pod, FIT_MATCHES, 2},
        {"pod = */web", &pod, FIT_DIFFERS, 2},
        {"label = class=batch", &pod, FIT_MATCHES, 2},
        {"pod = shop/*\ncontainer = *", &pod, FIT_FOR_CONTAINER, 0},
        {"pod = shop/*", &app, FIT_FOR_POD, 0},
        {"label = class=batch", &app, FIT_FOR_POD, 0},
        {"pod = shop/*\ncontainer = app", &app, FIT_MATCHES, 2},
        {"image = *\nlabel = class=batch\nlabel = class=own", &app, FIT_MATCHES, 2},
        {"pod = shop/*", &sandbox, FIT_SANDBOX, 0},
        {"container = *", &sandbox, FIT_SANDBOX, 0},
        {"cgroup = a/*", &sandbox, FIT_MATCHES, 2},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct match match;

        write_selectors(cases[i].lines);
        match = config_try(expect_loaded()->policies, "a/x", cases[i].identity);
        if (match.fit != cases[i].fit || (match.pattern ? match.pattern->line : 0) != cases[i].line)
            fail_msg("case %zu gave %d: %s", i, match.fit, cases[i].lines);
    }
}

static void the_last_file_wins_whatever_it_selects_by(void **state)
{
    (void)state;
    write_text("policy.d/1.conf", "[tenant]\ncgroup = a/*\n");
    assert_false(expect_loaded()->has_names);
    write_text("policy.d/2.conf", "[tenant]\ncontainer = web-1\n");
    assert_true(expect_loaded()->has_names);
    assert_ptr_equal(config_match(fixture.config, "a/x", &web, NULL), fixture.config->policies + 1);
    assert_ptr_equal(config_match(fixture.config, "a/x", NULL, NULL), fixture.config->policies);
    write_text("policy.d/3.conf", "[tenant]\ncgroup = a/x\n");
    expect_loaded();
    assert_ptr_equal(config_match(fixture.config, "a/x", &web, NULL), fixture.config->policies + 2);
}

static void what_could_never_match_is_refused(void **state)
{
    static const char *const cases[][2] = {
        {"container = web, db", "one line for each"},
        {"container = web db", "one line for each"},
        {"container = shop/cart", "add pod ="},
        {"container = /", "no slash"},
        {"container =", "such as web-*"},
        {"pod = cart", "*/cart"},
        {"pod = *", "NAMESPACE/NAME"},
        {"pod = shop/cart/app", "NAMESPACE/NAME"},
        {"label = =batch", "no key"},
        {"label = cl*=batch", "no wildcards"},
        {"label = class: batch", "KEY=PATTERN"},
        {"label = class!=batch", "KEY=PATTERN"},
        {"labels = class", "did you mean 'label'"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        write_selectors(cases[i][0]);
        expect_refused(POLICY_FILE ":2:", cases[i][1]);
    }
}

static void the_normal_form_has_them(void **state)
{
    AUTO_FREE char *text = NULL;

    (void)state;
    write_selectors("POD=shop/*\nLabel = 'note = a b'\nimage=*:1;old\ncontainer=/app");
    text = normal_form();
    expect_text(text, "pod = shop/*\nlabel = \"note=a b\"\nimage = *:1\ncontainer = app\nlower_");
}

static void the_stamp_follows_what_is_read(void **state)
{
    uint64_t empty = expect_loaded()->stamp, one;

    (void)state;
    write_text("policy.d/a.conf~", "x");
    assert_int_equal(config_stamp("tierd.conf"), empty);
    write_text("old", "a");
    write_text("new", "b");
    assert_int_equal(symlink("../old", POLICY_FILE), 0);
    assert_int_not_equal(one = config_stamp("tierd.conf"), empty);
    assert_int_equal(rename("new", "old"), 0);
    assert_int_not_equal(config_stamp("tierd.conf"), one);
    assert_int_equal(unlink(POLICY_FILE), 0);
    assert_int_equal(config_stamp("tierd.conf"), empty);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFIG_TEST(each_rule_holds),
        CONFIG_TEST(the_last_file_wins_whatever_it_selects_by),
        CONFIG_TEST(what_could_never_match_is_refused),
        CONFIG_TEST(the_normal_form_has_them),
        CONFIG_TEST(the_stamp_follows_what_is_read),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
