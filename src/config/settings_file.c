#include "config/settings_file.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "array.h"
#include "cleanup.h"
#include "config/decode.h"
#include "config/keys.h"
#include "config/pattern.h"
#include "config/syntax.h"
#include "config/values.h"
#include "units.h"

struct file {
    const char *path;
    struct config *config; /* one of these two is set */
    struct policy *policy;
    struct findings *findings;

    const char *section;          /* NULL under a heading that was refused, or before the first */
    unsigned heading_line;        /* of the last heading */
    unsigned key_line[KEY_COUNT]; /* 0 for a key that is not given */
};

#define REFUSE(file, line, ...)                                                                    \
    messages_add(&(file)->findings->errors, (file)->path, line, __VA_ARGS__)
#define WARN(file, line, ...)                                                                      \
    messages_add(&(file)->findings->warnings, (file)->path, line, __VA_ARGS__)

static void on_section(void *context, unsigned line, const char *name)
{
    struct file *file = context;
    const char *section = keys_find_section(name);
    bool is_tenant = section && strcmp(section, "tenant") == 0;

    if (file->policy && !is_tenant)
        REFUSE(file, line, "a policy has no section [%s]; %s", EXCERPT(name),
               section ? "move it to tierd.conf" : "write [tenant]");
    else if (file->policy && file->section)
        REFUSE(file, line, "[tenant] is repeated from line %u; give each policy its own file",
               file->heading_line);
    else if (!file->policy && is_tenant)
        REFUSE(file, line,
               "[tenant] is for policies; put it in a file in policy.d/ beside tierd.conf");
    else if (!section && keys_nearest_section(name))
        REFUSE(file, line, "unknown section [%s]; did you mean [%s]?", EXCERPT(name),
               keys_nearest_section(name));
    else if (!section)
        REFUSE(file, line, "unknown section [%s]; see tierd.conf(5)", EXCERPT(name));
    else {
        file->section = section;
        file->heading_line = line;
        return;
    }
    file->section = NULL;
    file->heading_line = line;
}

/* The key that `name` means here, or NULL after an error. */
static const struct key *place_key(struct file *file, unsigned line, const char *name)
{
    const struct key *key = keys_find(name);
    bool in_policy = file->policy;

    if (!key) {
        key = keys_nearest(name, in_policy);
        if (key)
            REFUSE(file, line, "unknown key '%s'; did you mean '%s'?", EXCERPT(name), key->name);
        else
            REFUSE(file, line, "unknown key '%s'; see tierd.conf(5) for the keys", EXCERPT(name));
    } else if (key_is_of_policy(key) != in_policy) {
        REFUSE(file, line, "%s is not for this file; move it under [%s] in %s", key->name,
               key->section, in_policy ? "tierd.conf" : "a file in policy.d/");
    } else if (!file->section || strcmp(file->section, key->section) != 0) {
        REFUSE(file, line, "%s is outside its section; put it under [%s]", key->name, key->section);
    } else if (key->type && file->key_line[key - keys]) {
        REFUSE(file, line, "%s is repeated from line %u; keep one of them", key->name,
               file->key_line[key - keys]);
    } else {
        file->key_line[key - keys] = line;
        return key;
    }
    return NULL;
}

static const char *add_pattern(struct file *file, enum selector selector, unsigned line,
                               const char *text)
{
    struct policy *policy = file->policy;
    const char *why;

    static_assert(CONFIG_MAX_PATTERNS == 16384, "the message names the limit");
    assert(policy); /* place_key refuses a selector elsewhere */
    if (++file->findings->patterns > CONFIG_MAX_PATTERNS)
        return "there are over 16384 patterns in all; let a wildcard cover several cgroups";
    if (!ARRAY_MAKE_ROOM(policy->patterns, policy->pattern_count))
        return "out of memory; try again";
    why = pattern_parse(selector, text, line, &policy->patterns[policy->pattern_count]);
    policy->pattern_count += !why;
    policy->selectors |= 1U << selector;
    return why;
}

static void on_entry(void *context, unsigned line, const char *name, char *value)
{
    struct file *file = context;
    char *base = file->policy ? (char *)file->policy : (char *)file->config;
    const char *why, *expected;
    const struct key *key;
    enum selector selector;
    struct excerpt typed;

    if (file->heading_line && !file->section) /* the heading's error covers its keys */
        return;
    key = place_key(file, line, name);
    if (!key)
        return;
    selector = key->type ? SELECTOR_COUNT : (enum selector)(key - &keys[KEY_CGROUP]);
    /* A path or a label can hold these two. */
    if (key->type ? !key->type->is_path : selector != SELECT_CGROUP && selector != SELECT_LABEL) {
        value[strcspn(value, "#;")] = '\0';
        value = syntax_trim(value);
    } else if (strstr(value, " #") || strstr(value, " ;")) {
        WARN(file, line, "what looks like a comment is part of this path; check the closing quote");
    }
    expected = key->type ? key->type->expected : pattern_example(selector);
    if (!*value) {
        REFUSE(file, line, "%s has no value; write %s", key->name, expected);
        return;
    }

    typed = messages_excerpt(value);
    why = key->type ? key->type->parse(value, base + key->offset)
                    : add_pattern(file, selector, line, value);
    if (why && strchr(why, ';'))
        REFUSE(file, line, "%s = %s: %s", key->name, typed.text, why);
    else if (why)
        REFUSE(file, line, "%s = %s: %s; write %s", key->name, typed.text, why, expected);
}

/* False if the file has a fault, after which its keys are not checked against each other. */
static bool read_entries(struct file *file, const char *bytes, size_t size)
{
    const struct syntax_visitor visitor = {on_section, on_entry, file};
    struct messages *errors = &file->findings->errors;
    size_t before = errors->count;
    AUTO_FREE char *text = NULL;
    unsigned line;
    int r = decode_text(bytes, size, &text, &line);

    if (r == -EILSEQ)
        REFUSE(file, line,
               "a NUL byte or a broken character, as in a binary file or UTF-16 with no "
               "byte-order mark; save the file as UTF-8");
    else if (r < 0)
        REFUSE(file, 0, "out of memory; try again");
    else
        syntax_parse(text, file->path, &visitor, errors);
    return errors->count == before;
}

static unsigned later_line(const struct file *file, enum key_id a, enum key_id b)
{
    return (unsigned)max_u64(file->key_line[a], file->key_line[b]);
}

void settings_file_host(const char *bytes, size_t size, struct config *config,
                        struct findings *findings)
{
    struct file file = {.path = config->path, .config = config, .findings = findings};
    const struct host_settings *host = &config->host;

    config->host = keys_host_defaults;
    if (!read_entries(&file, bytes, size))
        return;
    if (host->fast_nodes & host->slow_nodes)
        REFUSE(&file, later_line(&file, KEY_FAST, KEY_SLOW),
               "node %d is both fast and slow; take it out of one list",
               __builtin_ctz(host->fast_nodes & host->slow_nodes));
    if (host->network.interface[0] && host->network.family == AF_UNSPEC)
        WARN(&file, file.key_line[KEY_INTERFACE],
             "interface has no effect without a target; set swap_target");
}

static void check_bound(struct file *file)
{
    const struct amount *low = &file->policy->settings.lower_protection;
    const struct amount *high = &file->policy->settings.upper_bound;
    bool bytes = low->kind == AMOUNT_BYTES;

    /* Amounts of different kinds can be compared only for a running tenant. */
    if (low->kind == high->kind && (low->bytes > high->bytes || low->fraction > high->fraction))
        REFUSE(
            file, later_line(file, KEY_LOWER_PROTECTION, KEY_UPPER_BOUND),
            "lower_protection %s is above upper_bound %s; lower the one or raise the other",
            (bytes ? value_format_size(low->bytes) : value_format_percent(low->fraction)).text,
            (bytes ? value_format_size(high->bytes) : value_format_percent(high->fraction)).text);
    if (file->policy->settings.strict_bound && high->kind == AMOUNT_MAX)
        WARN(file, file->key_line[KEY_STRICT_BOUND],
             "strict_bound has no effect without a bound; set upper_bound");
}

/* Done last, so that an override may come before the profile that it overrides. */
static void apply_profile(struct file *file)
{
    struct offload_settings *offload = &file->policy->settings.offload;

    if (offload->profile != OFFLOAD_AGGRESSIVE)
        return;
    if (!file->key_line[KEY_OFFLOAD_RATIO])
        offload->ratio = keys_aggressive_offload.ratio;
    if (!file->key_line[KEY_OFFLOAD_MAX_STEP])
        offload->max_step = keys_aggressive_offload.max_step;
    if (!file->key_line[KEY_OFFLOAD_INTERVAL])
        offload->interval_us = keys_aggressive_offload.interval_us;
    if (!file->key_line[KEY_OFFLOAD_PRESSURE])
        offload->pressure = keys_aggressive_offload.pressure;
}

static void check_offload(struct file *file)
{
    const struct offload_settings *offload = &file->policy->settings.offload;

    for (enum key_id id = KEY_OFFLOAD_RATIO; id <= KEY_OFFLOAD_PRESSURE; id++)
        if (file->key_line[id] && !file->key_line[KEY_OFFLOAD])
            WARN(file, file->key_line[id],
                 "%s has no effect while offload is off; add offload = on", keys[id].name);

    /* Legal: it keeps the step at its cap until pressure nears the threshold. */
    if (offload->profile != OFFLOAD_OFF && offload->ratio > offload->max_step)
        WARN(file, later_line(file, KEY_OFFLOAD_RATIO, KEY_OFFLOAD_MAX_STEP),
             "offload_ratio %s is capped by offload_max_step %s; raise offload_max_step to go "
             "faster",
             value_format_percent(offload->ratio).text,
             value_format_percent(offload->max_step).text);
}

void settings_file_policy(const char *bytes, size_t size, struct policy *policy,
                          struct findings *findings)
{
    struct file file = {.path = policy->path, .policy = policy, .findings = findings};

    policy->settings = config_tenant_defaults;
    if (!read_entries(&file, bytes, size))
        return;
    if (!file.heading_line)
        WARN(&file, 0,
             "it holds no policy and is skipped; add [tenant] and a container or cgroup line");
    else if (policy->pattern_count == 0)
        REFUSE(&file, file.heading_line,
               "[tenant] has no cgroup, container, image, label or pod; add a line such as "
               "container = web-*");
    check_bound(&file);
    apply_profile(&file);
    check_offload(&file);
}
