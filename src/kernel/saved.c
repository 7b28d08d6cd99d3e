#include "kernel/saved.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "units.h"

/* The first error of one saved_apply(). */
struct failure {
    int error;
    char *path;
};

static void note(struct failure *failure, int error, const char *path)
{
    /* A cgroup may go at any moment, and takes its settings with it. */
    if (error >= 0 || error == -ENOENT || error == -ENODEV || failure->error)
        return;
    *failure = (struct failure){error, strdup(path)};
}

static int compare_keys(uint64_t id, const char *path, uint64_t other_id, const char *other_path)
{
    return id != other_id ? (id > other_id) - (id < other_id) : strcmp(path, other_path);
}

static int compare_settings(const void *left, const void *right)
{
    const struct setting *a = left, *b = right;

    return compare_keys(a->id, a->path, b->id, b->path);
}

static int compare_entries(const void *left, const void *right)
{
    const struct saved_entry *a = left, *b = right;

    return compare_keys(a->id, a->path, b->id, b->path);
}

/*
 * Returns a folder, and the file's path from there. Another cgroup may take the name at any moment,
 * so the file is reached through the very folder that was checked. Gives -ENOENT for another.
 */
static int open_folder(const struct saved *saved, uint64_t id, const char *path,
                       const char **ret_name)
{
    const char *slash = id ? strrchr(path, '/') : NULL;
    AUTO_FREE char *folder = slash ? strndup(path, (size_t)(slash - path)) : NULL;
    int fd;

    *ret_name = slash ? slash + 1 : path;
    if (slash)
        return folder ? cgroup_open(saved->cgroup_root_fd, folder, id) : -ENOMEM;
    fd = openat(saved->cgroup_root_fd, ".", O_PATH | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

static int read_value(const struct saved *saved, uint64_t id, const char *path, uint64_t *ret_value)
{
    AUTO_CLOSE int fd = open_folder(saved, id, path, &path);

    return fd < 0 ? fd : file_read_u64(fd, path, ret_value);
}

static int write_value(const struct saved *saved, const struct saved_entry *entry, uint64_t value)
{
    const char *name;
    AUTO_CLOSE int fd = open_folder(saved, entry->id, entry->path, &name);
    char text[24] = "max";

    if (value != UNLIMITED)
        snprintf(text, sizeof(text), "%" PRIu64, value);
    return fd < 0 ? fd : file_write(fd, name, text);
}

static int store(const struct saved *saved, const struct saved_list *list)
{
    AUTO_FREE char *text = NULL;

    if (!list->count)
        return unlink(saved->file) < 0 && errno != ENOENT ? -errno : 0;
    text = saved_format(list);
    return text ? file_replace(saved->file, text) : -ENOMEM;
}

int saved_load(struct saved *saved, unsigned *ret_line)
{
    AUTO_FREE char *text = NULL;
    int r = file_read(AT_FDCWD, saved->file, &text);

    if (r < 0)
        return r == -ENOENT ? 0 : r;
    r = saved_parse(text, &saved->list, ret_line);
    for (size_t i = 0; i < saved->list.count; i++) {
        struct saved_entry *entry = &saved->list.entries[i];
        uint64_t value;

        /* The last run may have died between saving an entry and writing the value. */
        if (read_value(saved, entry->id, entry->path, &value) == 0 && value == entry->previous)
            entry->written = value;
        entry->previous = entry->written;
    }
    if (saved->list.count)
        qsort(saved->list.entries, saved->list.count, sizeof(struct saved_entry), compare_entries);
    return r;
}

/* Adds to `next` what `setting` needs; `old` is its entry until now, if any. Says if it differs. */
static bool plan_setting(const struct saved *saved, const struct setting *setting,
                         const struct saved_entry *old, struct saved_list *next,
                         struct failure *failure)
{
    struct saved_entry entry = {.id = setting->id, .enforced = true};
    int r = read_value(saved, setting->id, setting->path, &entry.previous);

    note(failure, r, setting->path);
    if (r == -ENOENT || (r < 0 && !old))
        return old != NULL;
    if (r < 0)
        entry.previous = old->written;

    entry.original = old && entry.previous == old->written ? old->original : entry.previous;
    if (setting->rule == SETTING_AT_LEAST)
        entry.written = add_sat(max_u64(setting->value, entry.original), setting->added);
    else if (setting->rule == SETTING_SWITCH)
        entry.written = entry.previous = !entry.original;
    else
        entry.written = old && old->enforced ? entry.previous : setting->value;
    if (!saved_list_add(next, entry, setting->path, strlen(setting->path)))
        failure->error = -ENOMEM;
    return !old || old->original != entry.original || old->written != entry.written ||
           entry.written != entry.previous;
}

/* Puts an entry back. One that cannot be stays in `next`, to be tried again. */
static void restore(const struct saved *saved, const struct saved_entry *entry,
                    struct saved_list *next, struct failure *failure)
{
    uint64_t value = 0;
    int r = read_value(saved, entry->id, entry->path, &value);

    if (r == 0 && value == entry->written && value != entry->original)
        r = write_value(saved, entry, entry->original);
    note(failure, r, entry->path);
    if (r < 0 && r != -ENOENT && r != -ENODEV &&
        !saved_list_add(next, *entry, entry->path, strlen(entry->path)))
        failure->error = -ENOMEM;
}

/* Goes through the settings and the saved entries side by side. Says if anything differs. */
static bool merge(const struct saved *saved, const struct setting *settings, size_t count,
                  struct saved_list *next, struct failure *failure)
{
    const struct saved_list *list = &saved->list;
    bool changed = false;

    for (size_t s = 0, e = 0; s < count || e < list->count;) {
        int order = s == count         ? 1
                    : e == list->count ? -1
                                       : compare_keys(settings[s].id, settings[s].path,
                                                      list->entries[e].id, list->entries[e].path);

        if (order > 0) {
            restore(saved, &list->entries[e++], next, failure);
            changed = true;
        } else {
            changed |= plan_setting(saved, &settings[s++], order ? NULL : &list->entries[e++], next,
                                    failure);
        }
    }
    return changed;
}

static void write_pending(const struct saved *saved, struct failure *failure)
{
    for (size_t i = 0; i < saved->list.count; i++) {
        struct saved_entry *entry = &saved->list.entries[i];
        int r = entry->written == entry->previous ? 0 : write_value(saved, entry, entry->written);

        note(failure, r, entry->path);
        if (r < 0)
            entry->written = entry->previous;
        entry->previous = entry->written;
    }
}

int saved_apply(struct saved *saved, struct setting *settings, size_t count, char **ret_path)
{
    struct failure failure = {};
    struct saved_list next = {};
    bool changed;
    int r;

    if (count)
        qsort(settings, count, sizeof(*settings), compare_settings);
    changed = merge(saved, settings, count, &next, &failure) || !count;
    r = failure.error == -ENOMEM ? -ENOMEM : changed ? store(saved, &next) : 0;
    if (r == 0) {
        saved_list_release(&saved->list);
        saved->list = TAKE(next, (struct saved_list){});
        write_pending(saved, &failure);
        r = changed ? store(saved, &saved->list) : 0;
    }
    /* Not by note(): a missing folder is an error here. */
    if (r < 0 && !failure.error)
        failure = (struct failure){r, strdup(saved->file)};
    saved_list_release(&next);
    *ret_path = failure.path;
    return failure.error;
}

bool saved_has(const struct saved *saved, const char *path)
{
    for (size_t i = 0; i < saved->list.count && !saved->list.entries[i].id; i++)
        if (saved->list.entries[i].enforced && strcmp(saved->list.entries[i].path, path) == 0)
            return true;
    return false;
}
