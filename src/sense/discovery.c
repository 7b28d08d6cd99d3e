#include "sense/discovery.h"

#include "config/match.h"
#include "kernel/cgroup.h"
#include "runtimes/runtime.h"
#include "take.h"
#include "text/names.h"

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

/* What a cgroup is called, and the policy that follows. */
struct finding {
    const struct identity *identity;
    const struct policy *policy;
    unsigned line;
};

/* Where no policy has names, only tenants are asked about, for their names to be shown. */
static struct finding find(struct directory *directory, const struct config *config,
                           const char *path, uint64_t id)
{
    struct finding finding = {};

    if (config->has_names)
        finding.identity = directory_look_up(directory, path, id);
    finding.policy = config_match(config, path, finding.identity, &finding.line);
    if (finding.policy && !config->has_names)
        finding.identity = directory_look_up(directory, path, id);
    return finding;
}

static void adopt(struct tenant_reading *tenant, struct finding finding)
{
    tenant->policy = finding.policy->path;
    tenant->policy_line = finding.line;
    tenant->settings = &finding.policy->settings;
    if (finding.identity && !names_equal(&tenant->names, &finding.identity->names)) {
        names_assign(&tenant->names, &finding.identity->names);
        tenant->renames++;
    }
}

static bool visit(const char *path, uint64_t id, void *context)
{
    struct discovery *discovery = context;
    const struct config *config = discovery->config;
    struct roster *roster = discovery->roster;
    struct tenant_reading *tenant = roster_find(roster->readings, discovery->known, path);
    unsigned depth = cgroup_depth(path);

    if (!tenant || tenant->id != id) {
        struct finding finding = find(roster->directory, config, path, id);

        /* The walk may show a new cgroup twice. */
        tenant = finding.policy && !probes_is_tenant(roster->probes, id)
                     ? roster_add(roster, path, id)
                     : NULL;
        if (tenant)
            adopt(tenant, finding);
    }
    if (tenant)
        discovery->seen[tenant->slot] = true;
    /* The walk goes only where a policy leads, so a container's child cgroups cost it nothing. */
    if (config->has_names && depth < MAX_TENANT_DEPTH && place_may_be_below(path))
        return true;
    return depth < discovery->deepest_pattern && config_may_match_below(config, path, depth);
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
    directory_sweep(roster->directory);
}

bool discovery_check(const struct roster *roster)
{
    struct readings *readings = roster->readings;

    readings->tree_changing = roster->changes_seen != probes_host(roster->probes)->cgroup_changes;
    readings->wants_walk = roster->stale || readings->tree_changing;
    return readings->wants_walk || !features_have(&readings->features, FEATURE_CGROUP_EVENTS);
}

static void match_tenants(struct roster *roster, const struct config *config)
{
    struct readings *readings = roster->readings;
    size_t kept = 1;

    for (size_t i = 1; i < readings->tenant_count; i++) {
        struct tenant_reading *tenant = readings->tenants[i];
        struct finding finding = find(roster->directory, config, tenant->path, tenant->id);

        if (finding.policy) {
            adopt(readings->tenants[kept++] = tenant, finding);
        } else {
            triggers_keep(roster->triggers, tenant, 0, -1);
            roster_remove(roster, tenant);
        }
    }
    if (TAKE(readings->tenant_count, kept) != kept)
        roster_sort(readings);
}

void discovery_take_names(struct roster *roster, const struct config *config)
{
    if (!directory_collect(roster->directory))
        return;
    match_tenants(roster, config);
    roster->stale |= config->has_names;
}

int discovery_runtime_error(const struct roster *roster, const char **ret_name)
{
    *ret_name = "the container runtimes";
    for (enum runtime runtime = 0; runtime < RUNTIME_COUNT; runtime++) {
        int error = directory_error(roster->directory, runtime);

        if (error) {
            *ret_name = runtime_name(runtime);
            return error;
        }
    }
    return 0;
}

void discovery_rematch(struct roster *roster, const struct config *config)
{
    match_tenants(roster, config);
    roster->readings->settings = &config->host;
    discovery_walk(roster, config);
}
