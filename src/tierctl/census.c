#include "tierctl/census.h"

#include <errno.h>

#include "cleanup.h"
#include "config/match.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "policy/amount.h"
#include "units.h"

struct walk {
    int root_fd;
    const struct config *config;
    double local_fraction;
    struct census *census;
};

static void count_tenant(const struct walk *walk, const char *path, uint64_t id,
                         const struct policy *policy)
{
    struct census *census = walk->census;
    AUTO_CLOSE int fd = cgroup_open(walk->root_fd, path, id);
    uint64_t base;

    if (fd < 0)
        return;
    census->tenants++;
    if (file_read_u64(fd, "memory.max", &base) < 0) {
        if (census->uncontrolled++ == 0)
            snprintf(census->uncontrolled_name, sizeof(census->uncontrolled_name), "%s", path);
        return;
    }
    if (base == UNLIMITED && file_read_u64(fd, "memory.current", &base) < 0)
        return;
    census->protection_bytes =
        add_sat(census->protection_bytes,
                amount_bytes(policy->settings.lower_protection, base, walk->local_fraction));
}

static bool visit(const char *path, uint64_t id, void *context)
{
    const struct walk *walk = context;
    struct census *census = walk->census;
    AUTO(answer_release) struct answer answer = {};
    const struct identity *identity =
        inquest_ask(&census->inquest, walk->root_fd, path, &answer) == 0 ? &answer.identity : NULL;
    const struct policy *winner = config_match(walk->config, path, identity, NULL);
    bool *matched = census->matched;

    if (winner)
        count_tenant(walk, path, id, winner);
    for (size_t i = 0; (winner || walk->config->has_names) && i < walk->config->policy_count; i++) {
        const struct policy *policy = &walk->config->policies[i];

        census->applies[i] |= winner && config_try(policy, path, identity).fit == FIT_MATCHES;
        for (size_t j = 0; j < policy->pattern_count; j++, matched++)
            *matched = *matched || config_pattern_matches(&policy->patterns[j], path, identity);
    }
    return true;
}

int census_take(int root_fd, const struct config *config, double local_fraction, struct census *ret)
{
    size_t patterns = 0;

    for (size_t i = 0; i < config->policy_count; i++)
        patterns += config->policies[i].pattern_count;
    *ret = (struct census){.matched = calloc(patterns + config->policy_count + 1, sizeof(bool))};
    if (!ret->matched)
        return -ENOMEM;
    ret->applies = ret->matched + patterns;
    return cgroup_walk(root_fd, "", visit, &(struct walk){root_fd, config, local_fraction, ret});
}
