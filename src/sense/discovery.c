#include "sense/discovery.h"

#include "kernel/cgroup.h"
#include "take.h"

struct discovery {
    struct roster *roster;
    const struct config *config;
    size_t known; /* the sorted part of the list; new tenants come after it */
    unsigned deepest_pattern;
    bool seen[SLOT_COUNT];
};

static unsigned deepest_pattern(const struct config *config)
{
    unsigned deepest = 0;

    for (size_t p = 0; p < config->policy_count; p++)
        for (size_t i = 0; i < config->policies[p].pattern_count; i++)
            deepest =
                (unsigned)max_u64(deepest, cgroup_depth(config->policies[p].patterns[i].glob));
    return (unsigned)min_u64(deepest, MAX_TENANT_DEPTH);
}

static void set_policy(struct tenant_reading *tenant, const struct policy *policy, unsigned line)
{
    tenant->policy = policy->path;
    tenant->policy_line = line;
    tenant->settings = &policy->settings;
}

static bool visit(const char *path, uint64_t id, void *context)
{
    struct discovery *discovery = context;
    struct roster *roster = discovery->roster;
    struct tenant_reading *tenant = roster_find(roster->readings, discovery->known, path);
    unsigned depth = cgroup_depth(path);

    if (!tenant || tenant->id != id) {
        unsigned line;
        const struct policy *policy = config_match(discovery->config, path, &line);

        /* The walk may show a new cgroup twice. */
        tenant =
            policy && !probes_is_tenant(roster->probes, id) ? roster_add(roster, path, id) : NULL;
        if (tenant)
            set_policy(tenant, policy, line);
    }
    if (tenant)
        discovery->seen[tenant->slot] = true;
    /* The walk goes only where a pattern leads, so a tenant's own child cgroups cost it nothing. */
    return depth < discovery->deepest_pattern &&
           config_may_match_below(discovery->config, path, depth);
}

void discovery_walk(struct roster *roster, const struct config *config)
{
    struct readings *readings = roster->readings;
    struct discovery discovery = {
        roster, config, readings->tenant_count, deepest_pattern(config), {}};
    uint64_t changes = probes_host(roster->probes)->cgroup_changes;
    size_t kept = 1;

    /* The kernel tells of a new cgroup just before it can be seen, so a change gets two walks. */
    roster->stale = TAKE(roster->changes_seen, changes) != changes;
    readings->refused_tenants = 0;
    roster->stale |= cgroup_walk(roster->cgroup_root_fd, "", visit, &discovery) < 0;

    for (size_t i = 1; i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];

        /* A walk can fail, or miss a cgroup while its siblings go. */
        if (discovery.seen[tenant->slot] ||
            !cgroup_is_gone(roster->cgroup_root_fd, tenant->path, tenant->id))
            readings->tenants[kept++] = tenant;
        else
            roster_remove(roster, tenant);
    }
    readings->tenant_count = kept;
    roster_sort(readings);
}

bool discovery_check(const struct roster *roster)
{
    struct readings *readings = roster->readings;

    readings->tree_changing = roster->changes_seen != probes_host(roster->probes)->cgroup_changes;
    return readings->wants_walk = roster->stale || readings->tree_changing;
}

void discovery_rematch(struct roster *roster, const struct config *config)
{
    struct readings *readings = roster->readings;
    size_t kept = 1;

    for (size_t i = 1; i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];
        unsigned line;
        const struct policy *policy = config_match(config, tenant->path, &line);

        if (policy) {
            set_policy(readings->tenants[kept++] = tenant, policy, line);
        } else {
            triggers_keep(roster->triggers, tenant, 0, -1);
            roster_remove(roster, tenant);
        }
    }
    readings->tenant_count = kept;
    readings->settings = &config->host;
    discovery_walk(roster, config);
}
