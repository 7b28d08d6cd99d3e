#include "runtimes/directory.h"

#include <string.h>
#include <sys/eventfd.h>

#include "array.h"
#include "capacity.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "runtimes/answer.h"
#include "runtimes/lane.h"

/* docs/containers.md lists these for users. Each lane has its own, so none can crowd out another.
 */
#define MAX_USERS 64
#define MAX_OF_USER 256
#define MAX_OF_RUNTIME (4 * MAX_TENANTS)

struct source {
    struct lane *lane; /* it stays open, so that one that is stuck is not joined by more */
    uid_t owner_uid;
    unsigned entries;
};

struct entry {
    uint64_t id;
    char *cgroup;
    struct source *source;
    struct inquiry *inquiry;
    struct identity *identity;
    bool wanted;
};

struct directory {
    int cgroup_root_fd, news_fd;
    bool has_news;
    struct source sources[RUNTIME_COUNT + MAX_USERS];
    struct entry *entries; /* by id */
    size_t count;
};

struct directory *directory_new(int cgroup_root_fd)
{
    AUTO_FREE struct directory *directory = calloc(1, sizeof(*directory));

    if (!directory || (directory->news_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return NULL;
    directory->cgroup_root_fd = cgroup_root_fd;
    return TAKE_PTR(directory);
}

static void release(struct entry *entry)
{
    if (entry->inquiry)
        inquiry_drop(entry->inquiry);
    entry->source->entries--;
    identity_free(entry->identity);
    free(entry->cgroup);
}

void directory_free(struct directory *directory)
{
    if (!directory)
        return;
    while (directory->count)
        release(&directory->entries[--directory->count]);
    for (size_t i = 0; i < RUNTIME_COUNT + MAX_USERS; i++)
        if (directory->sources[i].lane)
            lane_close(directory->sources[i].lane);
    free(directory->entries);
    close(directory->news_fd);
    free(directory);
}

int directory_fd(const struct directory *directory)
{
    return directory->news_fd;
}

void directory_quiet(struct directory *directory)
{
    directory->has_news |= eventfd_read(directory->news_fd, &(eventfd_t){0}) == 0;
}

bool directory_collect(struct directory *directory)
{
    bool changed = false;

    for (size_t i = 0; directory->has_news && i < directory->count; i++) {
        struct identity *news = inquiry_take(directory->entries[i].inquiry);

        if (news)
            identity_free(TAKE(directory->entries[i].identity, news));
        changed |= news != NULL;
    }
    directory->has_news = false;
    return changed;
}

/* The one that this user has or last had; else a new one; else any that is idle. */
static struct source *source_of_user(struct source users[MAX_USERS], uid_t uid)
{
    struct source *idle = NULL;

    for (struct source *source = users; source < users + MAX_USERS; source++) {
        if (source->owner_uid == uid || !source->owner_uid)
            return source;
        idle = source->entries ? idle : source;
    }
    return idle;
}

/* One that has room for the place, with its lane open; or NULL. */
static struct source *find_source(struct directory *directory, const struct place *place)
{
    struct source *source =
        place->owner_uid ? source_of_user(directory->sources + RUNTIME_COUNT, place->owner_uid)
                         : &directory->sources[place->runtime];

    if (!source || source->entries >= (place->owner_uid ? MAX_OF_USER : MAX_OF_RUNTIME))
        return NULL;
    source->owner_uid = place->owner_uid;
    if (!source->lane)
        source->lane = lane_open(directory->news_fd, place->owner_uid != 0);
    return source->lane ? source : NULL;
}

static void add(struct directory *directory, size_t index, const char *cgroup, uint64_t id)
{
    struct entry entry = {.id = id, .wanted = true};
    struct place place;

    if (!place_find(directory->cgroup_root_fd, cgroup, &place) ||
        !(entry.source = find_source(directory, &place)))
        return;
    entry.source->entries++;
    if (!ARRAY_MAKE_ROOM(directory->entries, directory->count) ||
        !(entry.cgroup = strdup(cgroup)) ||
        !(entry.inquiry = lane_inquire(entry.source->lane, &place))) {
        release(&entry);
        return;
    }
    memmove(&directory->entries[index + 1], &directory->entries[index],
            (directory->count++ - index) * sizeof(entry));
    directory->entries[index] = entry;
}

const struct identity *directory_look_up(struct directory *directory, const char *cgroup,
                                         uint64_t id)
{
    size_t low = 0;

    for (size_t high = directory->count; low < high;) {
        size_t middle = (low + high) / 2;

        if (directory->entries[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == directory->count || directory->entries[low].id != id) {
        add(directory, low, cgroup, id);
        return NULL;
    }
    directory->entries[low].wanted = true;
    return directory->entries[low].identity;
}

void directory_sweep(struct directory *directory)
{
    size_t kept = 0;

    for (size_t i = 0; i < directory->count; i++) {
        struct entry *entry = &directory->entries[i];

        if (TAKE(entry->wanted, false) ||
            !cgroup_is_gone(directory->cgroup_root_fd, entry->cgroup, entry->id))
            directory->entries[kept++] = *entry;
        else
            release(entry);
    }
    directory->count = kept;
}

int directory_error(const struct directory *directory, enum runtime runtime)
{
    const struct source *source = &directory->sources[runtime];

    return source->entries ? lane_error(source->lane) : 0;
}
