#include "act/knobs.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "array.h"
#include "cleanup.h"
#include "kernel/host.h"

struct wishes {
    struct setting *list;
    size_t count;
};

static void release_wishes(struct wishes *wishes)
{
    for (size_t i = 0; i < wishes->count; i++)
        free((void *)wishes->list[i].path);
    free(wishes->list);
}

/* Takes over setting.path, which is NULL for ENOMEM. */
static bool add_wish(struct wishes *wishes, struct setting setting)
{
    if (!setting.path || !ARRAY_MAKE_ROOM(wishes->list, wishes->count)) {
        free((void *)setting.path);
        return false;
    }
    wishes->list[wishes->count++] = setting;
    return true;
}

/*
 * A wish for the tenant's cgroup and for each ancestor. Those for one file are summed later. What
 * an ancestor had is shared out among its other children already, so it gets this on top.
 */
static bool wish_low(struct wishes *wishes, const struct tenant_reading *tenant, uint64_t low)
{
    for (const char *end = strchr(tenant->path, '\0'); end;
         end = memrchr(tenant->path, '/', (size_t)(end - tenant->path))) {
        char *path;

        if (asprintf(&path, "%.*s/memory.low", (int)(end - tenant->path), tenant->path) < 0 ||
            !add_wish(wishes, *end ? (struct setting){0, path, 0, SETTING_AT_LEAST, low}
                                   : (struct setting){tenant->id, path, low, SETTING_AT_LEAST, 0}))
            return false;
    }
    return true;
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(((const struct setting *)left)->path, ((const struct setting *)right)->path);
}

static uint64_t folder_id(int root_fd, const char *file)
{
    AUTO_FREE char *folder = strndup(file, (size_t)(strrchr(file, '/') - file));
    struct stat st;

    /* No cgroup has that id, so the wish comes to nothing. */
    return folder && fstatat(root_fd, folder, &st, 0) == 0 ? st.st_ino : UINT64_MAX;
}

static void sum_wishes(struct wishes *wishes, int root_fd)
{
    size_t kept = 0;

    if (wishes->count)
        qsort(wishes->list, wishes->count, sizeof(*wishes->list), compare_paths);
    for (size_t i = 0; i < wishes->count; i++) {
        struct setting wish = wishes->list[i], *last = wishes->list + (kept ? kept - 1 : 0);

        if (kept && strcmp(last->path, wish.path) == 0) {
            last->value += wish.value;
            last->added += wish.added;
            free((void *)wish.path);
            continue;
        }
        if (!wish.id)
            wish.id = folder_id(root_fd, wish.path);
        wishes->list[kept++] = wish;
    }
    wishes->count = kept;
}

static bool make_wishes(struct wishes *wishes, const struct orders *orders,
                        const struct readings *readings, int root_fd)
{
    for (size_t i = 0; i < readings->tenant_count; i++) {
        uint64_t low = orders->guards[readings->tenants[i]->slot].low_bytes;

        if (low && !wish_low(wishes, readings->tenants[i], low))
            return false;
    }
    sum_wishes(wishes, root_fd);
    return !orders->hold_tiering ||
           (add_wish(wishes,
                     (struct setting){0, strdup(NUMA_BALANCING_FILE), 0, SETTING_ONCE, 0}) &&
            add_wish(wishes, (struct setting){0, strdup(DEMOTION_FILE), 0, SETTING_SWITCH, 0}));
}

int knobs_apply(struct saved *saved, struct demotion *demotion, const struct orders *orders,
                const struct readings *readings, char **ret_path)
{
    AUTO(release_wishes) struct wishes wishes = {};
    int r;

    if (!make_wishes(&wishes, orders, readings, saved->cgroup_root_fd))
        return -ENOMEM;
    if (!orders->hold_tiering)
        demotion_own(demotion, false);
    r = saved_apply(saved, wishes.list, wishes.count, ret_path);
    demotion_own(demotion, orders->hold_tiering && saved_has(saved, DEMOTION_FILE));
    return r;
}
