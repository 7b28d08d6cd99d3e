#include "sense/roster.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "config/config.h"
#include "kernel/cgroup.h"
#include "text/names.h"

static int compare_path(const void *path, const void *element)
{
    return strcmp(path, (*(struct tenant_reading *const *)element)->path);
}

static int compare_tenants(const void *left, const void *right)
{
    return compare_path((*(struct tenant_reading *const *)left)->path, right);
}

struct tenant_reading *roster_find(const struct readings *readings, size_t count, const char *path)
{
    struct tenant_reading *const *found =
        bsearch(path, readings->tenants, count, sizeof(struct tenant_reading *), compare_path);

    return found ? *found : NULL;
}

void roster_sort(struct readings *readings)
{
    struct tenant_reading **list = readings->tenants;

    qsort(list, readings->tenant_count, sizeof(struct tenant_reading *), compare_tenants);
    for (size_t i = 0; i < readings->tenant_count; i++)
        list[i]->has_nested = false;
    for (size_t i = 1; i < readings->tenant_count; i++) {
        struct tenant_reading *parent = NULL;
        char path[PATH_MAX], *slash;

        snprintf(path, sizeof(path), "%s", list[i]->path);
        while (!parent && (slash = strrchr(path, '/'))) {
            *slash = '\0';
            parent = roster_find(readings, i, path);
        }
        list[i]->parent = parent ? parent : list[0];
        list[i]->parent->has_nested = true;
    }
}

/* The path lies behind the record, in the same block. */
static struct tenant_reading *append(struct readings *readings, const char *path, uint64_t id,
                                     unsigned slot)
{
    struct tenant_reading *tenant = malloc(sizeof(*tenant) + strlen(path) + 1);

    if (!tenant)
        return NULL;
    *tenant = (struct tenant_reading){
        .slot = slot,
        .id = id,
        .path = memcpy(tenant + 1, path, strlen(path) + 1),
        .settings = &config_tenant_defaults,
    };
    return readings->by_slot[slot] = readings->tenants[readings->tenant_count++] = tenant;
}

struct tenant_reading *roster_add(struct roster *roster, const char *path, uint64_t id)
{
    struct readings *readings = roster->readings;
    struct tenant_reading *tenant = NULL;

    while (roster->free_slot < SLOT_COUNT && readings->by_slot[roster->free_slot])
        roster->free_slot++;
    if (roster->free_slot < SLOT_COUNT &&
        probes_add_tenant(roster->probes, id, cgroup_depth(path), roster->free_slot) == 0 &&
        !(tenant = append(readings, path, id, roster->free_slot)))
        probes_remove_tenant(roster->probes, id);
    readings->refused_tenants += !tenant;
    return tenant;
}

void roster_remove(struct roster *roster, struct tenant_reading *tenant)
{
    probes_remove_tenant(roster->probes, tenant->id);
    triggers_close(roster->triggers, tenant);
    roster->readings->by_slot[tenant->slot] = NULL;
    roster->free_slot = (unsigned)min_u64(roster->free_slot, tenant->slot);
    roster->stale |= roster->readings->refused_tenants > 0;
    names_release(&tenant->names);
    free(tenant);
}

int roster_open(struct roster *roster)
{
    struct stat root;

    if (fstat(roster->cgroup_root_fd, &root) < 0)
        return -errno;
    if (!(roster->directory = directory_new(roster->cgroup_root_fd)))
        return -ENOMEM;
    return append(roster->readings, "", root.st_ino, OTHER_SLOT) ? 0 : -ENOMEM;
}

void roster_close(struct roster *roster)
{
    for (struct readings *readings = roster->readings; readings && readings->tenant_count;)
        roster_remove(roster, readings->tenants[--readings->tenant_count]);
    directory_free(TAKE_PTR(roster->directory));
}
