/*
 * With a slow tier, tierd turns NUMA balancing off and demotion on, and sets memory.low as a
 * backstop for each protection. The kernel compares memory.low with usage on all tiers, so the
 * value is the protection plus the slow usage, and each ancestor needs the sum of those below it.
 */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "array.h"
#include "cleanup.h"
#include "kernel/file.h"
#include "tierd/daemon.h"

#define RECHECK_US (4 * SEC) /* systemd resets memory.low on each daemon-reload */
#define MIN_INTERVAL_US (500 * MSEC)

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

/* In steps of a MiB, or of about 1%, so that it is seldom rewritten. */
static uint64_t low_for(const struct tenant *tenant)
{
    uint64_t low = tenant->move.plan.protection + tenant->usage.slow, step = MIB;

    if (!tenant->move.plan.protection || !tenant->usage.has_memcg)
        return 0;
    while (step * 128 < low)
        step *= 2;
    return (low + step - 1) / step * step;
}

/* A wish for the tenant's cgroup and for each ancestor. Those for one file are summed later. */
static bool wish_low(struct wishes *wishes, const struct tenant *tenant, uint64_t low)
{
    for (const char *end = strchr(tenant->path, '\0'); end;
         end = memrchr(tenant->path, '/', (size_t)(end - tenant->path))) {
        char *path;

        if (asprintf(&path, "%.*s/memory.low", (int)(end - tenant->path), tenant->path) < 0 ||
            !add_wish(wishes, (struct setting){*end ? 0 : tenant->id, path, low, SETTING_AT_LEAST}))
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
            free((void *)wish.path);
            continue;
        }
        if (!wish.id)
            wish.id = folder_id(root_fd, wish.path);
        wishes->list[kept++] = wish;
    }
    wishes->count = kept;
}

static bool make_wishes(struct daemon *daemon, struct wishes *wishes)
{
    if (!daemon->layout->topology.slow)
        return true;
    FOR_EACH_TENANT (tenant, daemon) {
        tenant->move.low = low_for(tenant);
        if (tenant->move.low && !wish_low(wishes, tenant, tenant->move.low))
            return false;
    }
    sum_wishes(wishes, daemon->cgroup_root_fd);
    return add_wish(wishes, (struct setting){0, strdup(NUMA_BALANCING_FILE), 0, SETTING_ONCE}) &&
           add_wish(wishes, (struct setting){0, strdup(DEMOTION_FILE), 1, SETTING_ONCE});
}

static bool is_due(const struct daemon *daemon)
{
    uint64_t elapsed = daemon->now_us - daemon->settings_us;

    if (!daemon->settings_us || elapsed >= RECHECK_US)
        return true;
    if (elapsed < daemon->settings_spacing_us || daemon->observe || !daemon->layout->topology.slow)
        return false;
    FOR_EACH_TENANT (tenant, daemon)
        if (low_for(tenant) != tenant->move.low)
            return true;
    return daemon->settings_stale;
}

void knobs_apply(struct daemon *daemon)
{
    AUTO(release_wishes) struct wishes wishes = {};
    uint64_t balancing = 0, cpu;
    AUTO_FREE char *path = NULL;

    if (!is_due(daemon))
        return;
    cpu = host_thread_cpu_us();
    if (!daemon->observe) {
        int r = make_wishes(daemon, &wishes)
                    ? saved_apply(&daemon->saved, wishes.list, wishes.count, &path)
                    : -ENOMEM;

        journal_error(&daemon->told.settings_error, r, "change", path ? path : "a setting",
                      "let tierd write there, as protections have no backstop without it");
    }
    file_read_u64(AT_FDCWD, NUMA_BALANCING_FILE, &balancing);
    daemon->numa_balancing = balancing != 0;
    daemon->settings_us = daemon->now_us;
    daemon->settings_spacing_us = max_u64((host_thread_cpu_us() - cpu) * 50, MIN_INTERVAL_US);
    daemon->settings_stale = false;
}

int knobs_restore(struct saved *saved)
{
    AUTO_FREE char *path = NULL;
    int r = saved_apply(saved, NULL, 0, &path), told = 0;

    journal_error(&told, r, "restore", path ? path : "a setting",
                  "mend that, and run tierd --restore");
    return r;
}
