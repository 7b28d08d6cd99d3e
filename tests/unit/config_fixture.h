/* A configuration in a temporary folder, for the tests of src/config. */
#pragma once

#include <ftw.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

#include "cleanup.h"
#include "config/match.h"
#include "units.h"

#define CONFIG_TEST(test) cmocka_unit_test_setup_teardown(test, fixture_enter, fixture_leave)
#define POLICY_FILE "policy.d/a.conf"

static struct {
    char folder[32];
    char home[PATH_MAX];
    struct config *config; /* of the last load; NULL if that failed */
    char *errors;
} fixture;

static inline void write_bytes(const char *path, const void *bytes, size_t size)
{
    AUTO_FCLOSE FILE *file = fopen(path, "w");

    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
}

static inline void write_text(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

static inline void fixture_forget(void)
{
    config_free(TAKE_PTR(fixture.config));
    free(TAKE_PTR(fixture.errors));
}

/* Enters a new folder that holds an empty tierd.conf and an empty policy.d. */
static inline int fixture_enter(void **state)
{
    (void)state;
    snprintf(fixture.folder, sizeof(fixture.folder), "/tmp/tierd-config-XXXXXX");
    if (!getcwd(fixture.home, sizeof(fixture.home)) || !mkdtemp(fixture.folder) ||
        chdir(fixture.folder) < 0)
        return -1;
    write_text("tierd.conf", "");
    return mkdir("policy.d", 0755);
}

static inline int fixture_remove(const char *path, const struct stat *status, int type,
                                 struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static inline int fixture_leave(void **state)
{
    (void)state;
    fixture_forget();
    return chdir(fixture.home) ?: nftw(fixture.folder, fixture_remove, 4, FTW_DEPTH | FTW_PHYS);
}

static inline const struct config *expect_loaded(void)
{
    fixture_forget();
    if (config_load("tierd.conf", &fixture.config, &fixture.errors) < 0)
        fail_msg("refused: %s", fixture.errors);
    return fixture.config;
}

static inline void expect_text(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("no \"%s\" in: %s", part, text ?: "(nothing)");
}

/* The first error starts with `place`, and the errors name `cause`. */
static inline void expect_refused(const char *place, const char *cause)
{
    fixture_forget();
    if (config_load("tierd.conf", &fixture.config, &fixture.errors) >= 0)
        fail_msg("accepted, where %s was to be refused with \"%s\"", place, cause);
    expect_text(fixture.errors, cause);
    if (fixture.errors && strncmp(fixture.errors, place, strlen(place)) != 0)
        fail_msg("not at %s: %s", place, fixture.errors);
}

/* What config_print gives. The caller frees it. */
static inline char *normal_form(void)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    assert_non_null(out);
    config_print(expect_loaded(), out);
    assert_int_equal(fclose(out), 0);
    return text;
}

/* Writes a policy in which `lines` start at line 3. */
static inline void write_policy(const char *lines)
{
    AUTO_FREE char *text = NULL;

    assert_true(asprintf(&text, "[tenant]\ncgroup = web\n%s\n", lines) > 0);
    write_text(POLICY_FILE, text);
}

static inline const struct tenant_settings *load_policy(const char *lines)
{
    write_policy(lines);
    return &expect_loaded()->policies[0].settings;
}
