/* Keeps the roster in step with the cgroup tree and the policies. */
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "text/text.h"
#include "tierd/closer.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

#define WALK_CPU_PART 10 /* cgroups that come and go fast cost the loop one part in this many */

struct discovery {
    struct daemon *daemon;
    size_t known; /* the sorted part of the list; new tenants come after it */
    unsigned deepest_pattern;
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

static void set_policy(struct tenant *tenant, const struct policy *policy, unsigned line)
{
    AUTO_FREE char *file = tenant->policy ? NULL : text_printable(policy->path);

    if (file)
        log_limited(LOG_INFO, "%s: is a tenant, by %s:%u", tenant->name, file, line);
    tenant->policy = policy;
    tenant->policy_line = line;
    tenant->settings = &policy->settings;
}

static bool visit(const char *path, uint64_t id, void *context)
{
    struct discovery *discovery = context;
    struct daemon *daemon = discovery->daemon;
    struct tenant *tenant = roster_find(&daemon->roster, discovery->known, path);
    unsigned depth = cgroup_depth(path);

    if (!tenant || tenant->id != id) {
        unsigned line;
        const struct policy *policy = config_match(daemon->config, path, &line);

        /* The walk may show a new cgroup twice. */
        tenant =
            policy && !probes_is_tenant(daemon->probes, id) ? roster_add(daemon, path, id) : NULL;
        if (tenant)
            set_policy(tenant, policy, line);
    }
    if (tenant)
        tenant->seen_in = daemon->roster.walks;
    /* The walk goes only where a pattern leads, so a tenant's own child cgroups cost it nothing. */
    return depth < discovery->deepest_pattern &&
           config_may_match_below(daemon->config, path, depth);
}

static void walk_tree(struct daemon *daemon)
{
    struct roster *roster = &daemon->roster;
    struct discovery discovery = {
        .daemon = daemon,
        .known = roster->count,
        .deepest_pattern = deepest_pattern(daemon->config),
    };
    uint64_t cpu = host_thread_cpu_us(), changes = probes_host(daemon->probes)->cgroup_changes;
    size_t kept = 1;

    /* The kernel tells of a new cgroup just before it can be seen, so a change gets two walks. */
    roster->stale = TAKE(roster->changes_seen, changes) != changes;
    roster->refused = 0;
    roster->walks++;
    roster->stale |= cgroup_walk(daemon->cgroup_root_fd, "", visit, &discovery) < 0;

    for (size_t i = 1; i < roster->count; i++) {
        struct tenant *tenant = roster->list[i];

        /* A walk can fail, or miss a cgroup while its siblings go. */
        if (tenant->seen_in == roster->walks ||
            !cgroup_is_gone(daemon->cgroup_root_fd, tenant->path, tenant->id))
            roster->list[kept++] = tenant;
        else
            roster_remove(daemon, tenant);
    }
    roster->count = kept;
    roster_sort(roster);
    roster->next_walk_us = host_now_us() + (host_thread_cpu_us() - cpu) * WALK_CPU_PART;
}

void discovery_update(struct daemon *daemon)
{
    const struct roster *roster = &daemon->roster;

    if (!roster->stale && roster->changes_seen == probes_host(daemon->probes)->cgroup_changes)
        return;
    if (daemon->now_us >= roster->next_walk_us)
        walk_tree(daemon);
    else
        daemon->active = true;
}

static bool same_triggers(const struct offload_settings *a, const struct offload_settings *b)
{
    return a->profile == b->profile && a->interval_us == b->interval_us &&
           a->pressure == b->pressure;
}

void discovery_rematch(struct daemon *daemon)
{
    struct roster *roster = &daemon->roster;
    struct closer closer = {};
    size_t kept = 1;

    for (size_t i = 1; i < roster->count; i++) {
        struct tenant *tenant = roster->list[i];
        unsigned line;
        const struct policy *policy = config_match(daemon->config, tenant->path, &line);

        if (!policy || !same_triggers(&tenant->settings->offload, &policy->settings.offload)) {
            for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
                closer_take(&closer, tenant->evict.triggers[resource]);
            tenant_drop_triggers(tenant);
        }
        if (policy)
            set_policy(roster->list[kept++] = tenant, policy, line);
        else
            roster_remove(daemon, tenant);
    }
    roster->count = kept;
    closer_start(&closer);
    walk_tree(daemon);
}
