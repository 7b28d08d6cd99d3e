/* INI files to a checked, immutable configuration. */
#pragma once

#include <stddef.h>
#include <stdio.h>

#include "identity.h"
#include "settings.h"

/* docs/configuration.md lists these for users. */
#define CONFIG_MAX_POLICIES 8192
#define CONFIG_MAX_PATTERNS 16384 /* in all files together */
#define CONFIG_MAX_FILE_BYTES (1 << 20)
#define CONFIG_MAX_TOTAL_BYTES (64 << 20)
#define CONFIG_MAX_VALUE_BYTES 4095

/* The keys that say whom a policy is for. */
enum selector {
    SELECT_CGROUP,
    SELECT_CONTAINER,
    SELECT_IMAGE,
    SELECT_LABEL,
    SELECT_POD,
    SELECTOR_COUNT,
};

struct pattern {
    /* A cgroup's is below the root, with no slash at either end. A label's starts with its key. */
    char *glob;
    unsigned line;
    size_t head, tail; /* how many bytes at each end of the glob are literal */
    enum selector selector;
};

struct policy {
    char *path;
    struct pattern *patterns;
    size_t pattern_count;
    unsigned selectors; /* a bit for each that it has */
    struct tenant_settings settings;
};

struct config {
    char *path;
    struct host_settings host;
    char *textfile;          /* [metrics] textfile, or NULL */
    struct policy *policies; /* in file name order */
    size_t policy_count;
    bool has_names; /* some policy selects by more than the cgroup */
    uint64_t stamp; /* see config_stamp() */
    char *warnings; /* lines like config_load's errors, for what is legal but odd; or NULL */
};

/* The settings of a policy that gives only `cgroup`, which are also those of `other`. */
extern const struct tenant_settings config_tenant_defaults;

/*
 * Reads `path` and the policy.d/ beside it. NULL means DEFAULT_CONFIG, which may be absent.
 * On failure returns a negative errno and, in *ret_errors, one printable line for each fault:
 * "FILE:LINE: cause; remedy\n". The caller frees it.
 */
int config_load(const char *path, struct config **ret_config, char **ret_errors);
void config_free(struct config *config);

/* Tidies a cgroup's path as typed, in place, and returns the part that is below the root. */
char *config_below_root(char *path);

/* A number that changes when any of the files does. */
uint64_t config_stamp(const char *path);

const char *config_selector_name(enum selector selector);

/* Prints the settings in force, in one normal form. */
void config_print(const struct config *config, FILE *out);
