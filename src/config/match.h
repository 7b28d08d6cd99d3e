/* Which policy a cgroup gets. `identity` is NULL where no runtime has named it. */
#pragma once

#include "config/config.h"

enum fit {
    FIT_MATCHES,
    FIT_DIFFERS, /* from a pattern */
    FIT_UNNAMED,
    FIT_SANDBOX,
    FIT_ROOTLESS,      /* and the policy has no cgroup line to let it in */
    FIT_FOR_POD,       /* the policy is, and this is a container in one */
    FIT_FOR_CONTAINER, /* and the other way round */
};

struct match {
    enum fit fit;
    const struct pattern *pattern; /* the first that matches, or that differs; else NULL */
};

static inline bool policy_has_names(const struct policy *policy)
{
    return policy->selectors & ~(1U << SELECT_CGROUP);
}

/* Whether `glob` matches `cgroup`. A wildcard never matches a slash; a backslash is literal. */
bool config_glob_matches(const char *glob, const char *cgroup);

bool config_pattern_matches(const struct pattern *pattern, const char *cgroup,
                            const struct identity *identity);

struct match config_try(const struct policy *policy, const char *cgroup,
                        const struct identity *identity);

/* The last policy that matches, or NULL. *ret_line is the line of its pattern. */
const struct policy *config_match(const struct config *config, const char *cgroup,
                                  const struct identity *identity, unsigned *ret_line);

/* Whether some cgroup pattern could match a descendant of `cgroup`, whose path has `depth` names.
 */
bool config_may_match_below(const struct config *config, const char *cgroup, unsigned depth);
