#include "config/match.h"

#include <fnmatch.h>
#include <locale.h>
#include <string.h>

#define BIT(selector) (1U << (selector))

static bool glob_matches(const char *glob, const char *text, int flags)
{
    /* tierd and tierctl run in different locales and must agree. glibc's "C" is not allocated. */
    locale_t bytes = newlocale(LC_ALL_MASK, "C", NULL), previous = uselocale(bytes);
    bool matched = fnmatch(glob, text, flags | FNM_NOESCAPE) == 0;

    uselocale(previous);
    freelocale(bytes);
    return matched;
}

bool config_glob_matches(const char *glob, const char *cgroup)
{
    return glob_matches(glob, cgroup, FNM_PATHNAME);
}

/* Thousands of cgroups meet thousands of patterns, and the literal ends turn nearly all away. */
static bool matches(const struct pattern *pattern, const char *text, int flags)
{
    const char *glob = pattern->glob;
    size_t length;

    if (!text || strncmp(glob, text, pattern->head) != 0)
        return false;
    length = strlen(text);
    return pattern->tail <= length &&
           strcmp(strchr(glob, '\0') - pattern->tail, text + length - pattern->tail) == 0 &&
           glob_matches(glob, text, flags);
}

static bool has_label(const char *wanted, const struct identity *identity)
{
    size_t length = strcspn(wanted, "=");

    for (const char *value = NULL; (value = identity_label(identity, wanted, length, value));)
        if (!wanted[length] || glob_matches(wanted + length + 1, value, 0))
            return true;
    return false;
}

static bool is_in_pod(const struct pattern *pattern, const struct names *names)
{
    char both[2 * NAME_MAX_BYTES + 2];

    if (!names->namespace || !names->pod)
        return false;
    snprintf(both, sizeof(both), "%s/%s", names->namespace, names->pod);
    return matches(pattern, both, FNM_PATHNAME);
}

bool config_pattern_matches(const struct pattern *pattern, const char *cgroup,
                            const struct identity *identity)
{
    switch (pattern->selector) {
    case SELECT_CGROUP:
        /* Not the root, which a lone * would match. */
        return *cgroup && matches(pattern, cgroup, FNM_PATHNAME);
    case SELECT_CONTAINER:
        return identity && matches(pattern, identity->names.container, FNM_PATHNAME);
    case SELECT_IMAGE:
        return identity && matches(pattern, identity->names.image, 0);
    case SELECT_LABEL:
        return identity && has_label(pattern->glob, identity);
    default:
        return identity && is_in_pod(pattern, &identity->names);
    }
}

/* Whether a policy with names is for this kind of thing at all. */
static enum fit fit_kind(unsigned selectors, const struct identity *identity)
{
    bool for_container = selectors & (BIT(SELECT_CONTAINER) | BIT(SELECT_IMAGE));

    if (!identity)
        return FIT_UNNAMED;
    if (identity->kind == IDENTITY_SANDBOX)
        return FIT_SANDBOX;
    if (identity->kind == IDENTITY_POD && for_container)
        return FIT_FOR_CONTAINER;
    if (identity->kind == IDENTITY_CONTAINER && identity->names.pod && !for_container)
        return FIT_FOR_POD;
    return identity->names.owner_uid && !(selectors & BIT(SELECT_CGROUP)) ? FIT_ROOTLESS
                                                                          : FIT_MATCHES;
}

struct match config_try(const struct policy *policy, const char *cgroup,
                        const struct identity *identity)
{
    const struct pattern *end = policy->patterns + policy->pattern_count, *first = NULL;
    enum fit fit = policy_has_names(policy) ? fit_kind(policy->selectors, identity) : FIT_MATCHES;
    unsigned met = 0;

    if (fit != FIT_MATCHES)
        return (struct match){fit, NULL};
    for (const struct pattern *pattern = policy->patterns; pattern < end; pattern++) {
        if (pattern->selector != SELECT_LABEL && (met & BIT(pattern->selector)))
            continue;
        if (config_pattern_matches(pattern, cgroup, identity)) {
            met |= BIT(pattern->selector);
            first = first ?: pattern;
        } else if (pattern->selector == SELECT_LABEL) {
            return (struct match){FIT_DIFFERS, pattern};
        }
    }
    for (const struct pattern *pattern = policy->patterns; pattern < end; pattern++)
        if (!(met & BIT(pattern->selector)))
            return (struct match){FIT_DIFFERS, pattern};
    return (struct match){first ? FIT_MATCHES : FIT_DIFFERS, first};
}

const struct policy *config_match(const struct config *config, const char *cgroup,
                                  const struct identity *identity, unsigned *ret_line)
{
    for (size_t i = config->policy_count; i-- > 0;) {
        struct match match = config_try(&config->policies[i], cgroup, identity);

        if (match.fit != FIT_MATCHES)
            continue;
        if (ret_line)
            *ret_line = match.pattern->line;
        return &config->policies[i];
    }
    return NULL;
}

/* Whether the first `depth` names of a longer pattern match `cgroup`. */
static bool leads_below(const char *glob, const char *cgroup, unsigned depth)
{
    char start[CONFIG_MAX_VALUE_BYTES + 1];
    const char *end = glob;

    for (; depth && end; depth--)
        end = strchr(end + 1, '/');
    if (!end)
        return false;
    snprintf(start, sizeof(start), "%.*s", (int)(end - glob), glob);
    return config_glob_matches(start, cgroup);
}

bool config_may_match_below(const struct config *config, const char *cgroup, unsigned depth)
{
    for (size_t p = 0; p < config->policy_count; p++)
        for (size_t i = 0; i < config->policies[p].pattern_count; i++)
            if (config->policies[p].patterns[i].selector == SELECT_CGROUP &&
                leads_below(config->policies[p].patterns[i].glob, cgroup, depth))
                return true;
    return false;
}
