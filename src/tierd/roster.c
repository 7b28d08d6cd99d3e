/* Keeps the list of tenants in step with the cgroup tree and the policies. */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "text/text.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

#define WALK_CPU_PART 10 /* cgroups that come and go fast cost the loop one part in this many */

struct discovery {
    struct daemon *daemon;
    size_t known; /* the sorted part of the list; new tenants come after it */
    unsigned deepest_pattern;
    unsigned next_slot;
    bool rematch;
    struct tenant *above[MAX_TENANT_DEPTH + 1]; /* the nearest tenant at or above each depth */
};

static unsigned depth_of(const char *path)
{
    unsigned depth = 1;

    while ((path = strchr(path, '/')) && path++)
        depth++;
    return depth;
}

static unsigned deepest_pattern(const struct config *config)
{
    unsigned deepest = 0;

    for (size_t p = 0; p < config->policy_count; p++)
        for (size_t i = 0; i < config->policies[p].pattern_count; i++)
            deepest = (unsigned)max_u64(deepest, depth_of(config->policies[p].patterns[i].glob));
    return (unsigned)min_u64(deepest, MAX_TENANT_DEPTH);
}

/* Whether the first `depth` parts of a longer pattern match `path`. */
static bool leads_below(const char *glob, const char *path, unsigned depth)
{
    const char *end = glob;
    char start[PATH_MAX];

    for (; depth && end; depth--)
        end = strchr(end + 1, '/');
    if (!end)
        return false;
    snprintf(start, sizeof(start), "%.*s", (int)(end - glob), glob);
    return config_glob_matches(start, path);
}

/* The walk goes only where a pattern leads, so a tenant's own child cgroups cost it nothing. */
static bool may_match_below(const struct discovery *discovery, const char *path, unsigned depth)
{
    const struct config *config = discovery->daemon->config;

    for (size_t p = 0; depth < discovery->deepest_pattern && p < config->policy_count; p++)
        for (size_t i = 0; i < config->policies[p].pattern_count; i++)
            if (leads_below(config->policies[p].patterns[i].glob, path, depth))
                return true;
    return false;
}

static int compare_tenants(const void *left, const void *right)
{
    return strcmp((*(struct tenant *const *)left)->path, (*(struct tenant *const *)right)->path);
}

static int compare_path(const void *path, const void *element)
{
    return strcmp(path, (*(struct tenant *const *)element)->path);
}

static struct tenant *find_tenant(const struct discovery *discovery, const char *path, uint64_t id)
{
    struct tenant *const *found = bsearch(path, discovery->daemon->roster.list, discovery->known,
                                          sizeof(struct tenant *), compare_path);

    return found && (*found)->id == id ? *found : NULL;
}

static struct tenant *add_tenant(struct discovery *discovery, const char *path, uint64_t id)
{
    struct daemon *daemon = discovery->daemon;
    struct roster *roster = &daemon->roster;
    struct tenant *tenant = NULL;

    while (discovery->next_slot < SLOT_COUNT && roster->by_slot[discovery->next_slot])
        discovery->next_slot++;
    if (discovery->next_slot < SLOT_COUNT)
        tenant = tenant_new(path, id, discovery->next_slot, daemon->probes);
    if (!tenant || probes_add_tenant(daemon->probes, id, depth_of(path), tenant->slot) < 0) {
        tenant_free(tenant);
        roster->refused++;
        return NULL;
    }
    daemon->settings_stale = true;
    return roster->by_slot[tenant->slot] = roster->list[roster->count++] = tenant;
}

static void set_policy(struct tenant *tenant, const struct policy *policy, unsigned line)
{
    AUTO_FREE char *file = tenant->policy ? NULL : text_printable(policy->path);

    if (file)
        log_limited(LOG_INFO, "%s: is a tenant, by %s:%u", tenant->name, file, line);
    tenant->policy = policy;
    tenant->policy_line = line;
    tenant->settings = &policy->settings;
    /* They hold the old threshold. */
    tenant_drop_triggers(tenant);
}

static bool visit(const char *path, uint64_t id, void *context)
{
    struct discovery *discovery = context;
    struct tenant *tenant = find_tenant(discovery, path, id);
    unsigned depth = depth_of(path), line;

    if (!tenant || discovery->rematch) {
        const struct policy *policy = config_match(discovery->daemon->config, path, &line);

        tenant = !policy ? NULL : tenant ? tenant : add_tenant(discovery, path, id);
        if (tenant)
            set_policy(tenant, policy, line);
    }
    discovery->above[depth] = tenant ? tenant : discovery->above[depth - 1];
    if (tenant) {
        tenant->seen_in = discovery->daemon->roster.walks;
        tenant->parent = discovery->above[depth - 1];
    }
    return may_match_below(discovery, path, depth);
}

void roster_release(struct daemon *daemon, struct tenant *tenant)
{
    daemon->roster.by_slot[tenant->slot] = NULL;
    daemon->roster.stale |= daemon->roster.refused > 0;
    tenant_free(tenant);
}

static void remove_tenant(struct daemon *daemon, struct tenant *tenant)
{
    log_limited(LOG_INFO, "%s: is no longer a tenant", tenant->name);
    probes_remove_tenant(daemon->probes, tenant->id);
    tenant_drop_triggers(tenant);
    for (enum job_kind kind = 0; kind < JOB_KINDS; kind++)
        schedule_cancel(daemon, tenant, kind);
    daemon->settings_stale = true;
    tenant->gone = true;
    if (!tenant->running)
        roster_release(daemon, tenant);
}

static void walk_tree(struct daemon *daemon, bool rematch)
{
    struct roster *roster = &daemon->roster;
    struct discovery discovery = {
        .daemon = daemon,
        .known = roster->count,
        .deepest_pattern = deepest_pattern(daemon->config),
        .rematch = rematch,
        .above = {roster->list[0]},
    };
    uint64_t cpu = host_thread_cpu_us();
    size_t kept = 1;

    roster->changes_seen = probes_host(daemon->probes)->cgroup_changes;
    roster->refused = 0;
    roster->walks++;
    /* A walk that fails drops the tenants that it did not reach, and the next finds them again. */
    roster->stale = cgroup_walk(daemon->cgroup_root_fd, "", visit, &discovery) < 0;

    for (size_t i = 1; i < roster->count; i++) {
        struct tenant *tenant = roster->list[i];

        tenant->has_nested = false;
        if (tenant->seen_in == roster->walks)
            roster->list[kept++] = tenant;
        else
            remove_tenant(daemon, tenant);
    }
    roster->count = kept;
    qsort(roster->list, roster->count, sizeof(struct tenant *), compare_tenants);
    roster->list[0]->has_nested = false;
    for (size_t i = 1; i < roster->count; i++)
        roster->list[i]->parent->has_nested = true;
    roster->next_walk_us = host_now_us() + (host_thread_cpu_us() - cpu) * WALK_CPU_PART;
}

void roster_update(struct daemon *daemon)
{
    const struct roster *roster = &daemon->roster;

    if (!roster->stale && roster->changes_seen == probes_host(daemon->probes)->cgroup_changes)
        return;
    if (daemon->now_us >= roster->next_walk_us)
        walk_tree(daemon, false);
    else
        daemon->active = true;
}

void roster_rematch(struct daemon *daemon)
{
    walk_tree(daemon, true);
}

int roster_open(struct daemon *daemon)
{
    struct roster *roster = &daemon->roster;
    struct stat root;

    if (fstat(daemon->cgroup_root_fd, &root) < 0)
        return -errno;
    roster->list[0] = tenant_new("", root.st_ino, OTHER_SLOT, daemon->probes);
    if (!roster->list[0])
        return -ENOMEM;
    roster->by_slot[OTHER_SLOT] = roster->list[roster->count++];
    return 0;
}

void roster_close(struct daemon *daemon)
{
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        struct tenant *tenant = TAKE_PTR(daemon->roster.by_slot[slot]);

        if (tenant && tenant->running)
            sense_drop_layout(tenant->job.layout);
        tenant_free(tenant);
    }
    daemon->roster.count = 0;
}
