/* The list of tenants: adding, removing and ordering their records. */
#include <errno.h>
#include <limits.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

static int compare_tenants(const void *left, const void *right)
{
    return strcmp((*(struct tenant *const *)left)->path, (*(struct tenant *const *)right)->path);
}

static int compare_path(const void *path, const void *element)
{
    return strcmp(path, (*(struct tenant *const *)element)->path);
}

struct tenant *roster_find(const struct roster *roster, size_t count, const char *path)
{
    struct tenant *const *found =
        bsearch(path, roster->list, count, sizeof(struct tenant *), compare_path);

    return found ? *found : NULL;
}

void roster_sort(struct roster *roster)
{
    qsort(roster->list, roster->count, sizeof(struct tenant *), compare_tenants);
    for (size_t i = 0; i < roster->count; i++)
        roster->list[i]->has_nested = false;
    for (size_t i = 1; i < roster->count; i++) {
        struct tenant *tenant = roster->list[i];
        char path[PATH_MAX], *slash;

        snprintf(path, sizeof(path), "%s", tenant->path);
        tenant->parent = NULL;
        while (!tenant->parent && (slash = strrchr(path, '/'))) {
            *slash = '\0';
            tenant->parent = roster_find(roster, i, path);
        }
        if (!tenant->parent)
            tenant->parent = roster->list[0];
        tenant->parent->has_nested = true;
    }
}

struct tenant *roster_add(struct daemon *daemon, const char *path, uint64_t id)
{
    struct roster *roster = &daemon->roster;
    struct tenant *tenant = NULL;

    while (roster->free_slot < SLOT_COUNT && roster->by_slot[roster->free_slot])
        roster->free_slot++;
    if (roster->free_slot < SLOT_COUNT)
        tenant = tenant_new(path, id, roster->free_slot, daemon->probes);
    if (!tenant || probes_add_tenant(daemon->probes, id, cgroup_depth(path), tenant->slot) < 0) {
        tenant_free(tenant);
        roster->refused++;
        return NULL;
    }
    daemon->settings_stale = true;
    return roster->by_slot[tenant->slot] = roster->list[roster->count++] = tenant;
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
        roster->free_slot = (unsigned)min_u64(roster->free_slot, tenant->slot);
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

void roster_remove(struct daemon *daemon, struct tenant *tenant)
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
