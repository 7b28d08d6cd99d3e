/* Keeps the list of tenants in step with the cgroup tree and the policies. */
#include <errno.h>
#include <limits.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>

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
    unsigned next_slot;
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

/* Among the first `count` of the list, which are sorted. */
static struct tenant *find_tenant(const struct roster *roster, size_t count, const char *path)
{
    struct tenant *const *found =
        bsearch(path, roster->list, count, sizeof(struct tenant *), compare_path);

    return found ? *found : NULL;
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
}

static bool visit(const char *path, uint64_t id, void *context)
{
    struct discovery *discovery = context;
    struct daemon *daemon = discovery->daemon;
    struct tenant *tenant = find_tenant(&daemon->roster, discovery->known, path);

    if (!tenant || tenant->id != id) {
        unsigned line;
        const struct policy *policy = config_match(daemon->config, path, &line);

        /* The walk may show a new cgroup twice. */
        tenant = policy && !probes_is_tenant(daemon->probes, id) ? add_tenant(discovery, path, id)
                                                                 : NULL;
        if (tenant)
            set_policy(tenant, policy, line);
    }
    if (tenant)
        tenant->seen_in = daemon->roster.walks;
    return may_match_below(discovery, path, depth_of(path));
}

/* The blocked job has come back, and with it the process that the tenant's scans left out. */
static void forget_abandoned(struct roster *roster, const struct tenant *old)
{
    struct tenant *heir = roster->by_slot[old->slot];

    for (size_t i = 0; i < roster->abandoned_count; i++)
        if (roster->abandoned[i] == old)
            roster->abandoned[i] = roster->abandoned[--roster->abandoned_count];
    if (heir && heir->born_us == old->born_us) {
        heir->abandoned_jobs--;
        pace_hurry(&heir->scan.pace);
    }
}

void roster_release(struct daemon *daemon, struct tenant *tenant)
{
    struct roster *roster = &daemon->roster;

    if (roster->by_slot[tenant->slot] == tenant) {
        roster->by_slot[tenant->slot] = NULL;
        roster->stale |= roster->refused > 0;
    } else {
        forget_abandoned(roster, tenant);
    }
    tenant_free(tenant);
}

/* Leaves nothing that points to the record, but for a job that is running. */
static void retire(struct daemon *daemon, struct tenant *tenant)
{
    tenant_drop_triggers(tenant);
    for (enum job_kind kind = 0; kind < JOB_KINDS; kind++)
        schedule_cancel(daemon, tenant, kind);
    tenant->gone = true;
}

static void remove_tenant(struct daemon *daemon, struct tenant *tenant)
{
    log_limited(LOG_INFO, "%s: is no longer a tenant", tenant->name);
    probes_remove_tenant(daemon->probes, tenant->id);
    retire(daemon, tenant);
    daemon->settings_stale = true;
    if (!tenant->running)
        roster_release(daemon, tenant);
}

void roster_abandon_job(struct daemon *daemon, struct tenant *tenant)
{
    struct roster *roster = &daemon->roster;
    struct tenant *heir;
    char *path, *name;

    if (roster->abandoned_count == MAX_ABANDONED)
        return;
    heir = tenant_new(tenant->path, tenant->id, tenant->slot, daemon->probes);
    if (!heir)
        return;
    retire(daemon, tenant);
    roster->abandoned[roster->abandoned_count++] = tenant;

    /* The job is the worker's; the heir has all the rest. */
    _Static_assert(offsetof(struct tenant, job) + sizeof(struct job) == sizeof(struct tenant),
                   "the job must come last");
    path = heir->path, name = heir->name;
    memcpy(heir, tenant, offsetof(struct tenant, job));
    heir->path = path, heir->name = name;
    heir->gone = heir->running = heir->scan.in_pass = false;
    heir->abandoned_jobs++;
    pace_hurry(&heir->scan.pace);

    roster->by_slot[heir->slot] = heir;
    for (size_t i = 0; i < roster->count; i++) {
        if (roster->list[i] == tenant)
            roster->list[i] = heir;
        if (roster->list[i]->parent == tenant)
            roster->list[i]->parent = heir;
    }
}

static void link_parents(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        roster->list[i]->has_nested = false;
    for (size_t i = 1; i < roster->count; i++) {
        struct tenant *tenant = roster->list[i];
        char path[PATH_MAX], *slash;

        snprintf(path, sizeof(path), "%s", tenant->path);
        tenant->parent = NULL;
        while (!tenant->parent && (slash = strrchr(path, '/'))) {
            *slash = '\0';
            tenant->parent = find_tenant(roster, i, path);
        }
        if (!tenant->parent)
            tenant->parent = roster->list[0];
        tenant->parent->has_nested = true;
    }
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

    /* The kernel tells of a new cgroup just before it can be seen, so each change gets two walks.
     */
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
            remove_tenant(daemon, tenant);
    }
    roster->count = kept;
    qsort(roster->list, roster->count, sizeof(struct tenant *), compare_tenants);
    link_parents(roster);
    roster->next_walk_us = host_now_us() + (host_thread_cpu_us() - cpu) * WALK_CPU_PART;
}

void roster_update(struct daemon *daemon)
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

void roster_rematch(struct daemon *daemon)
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
            remove_tenant(daemon, tenant);
    }
    roster->count = kept;
    closer_start(&closer);
    walk_tree(daemon);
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

static void discard(struct tenant *tenant)
{
    if (tenant && tenant->running)
        sense_drop_layout(tenant->job.layout);
    tenant_free(tenant);
}

void roster_close(struct daemon *daemon)
{
    struct roster *roster = &daemon->roster;

    for (unsigned slot = 0; slot < SLOT_COUNT; slot++)
        discard(TAKE_PTR(roster->by_slot[slot]));
    while (roster->abandoned_count)
        discard(roster->abandoned[--roster->abandoned_count]);
    roster->count = 0;
}
