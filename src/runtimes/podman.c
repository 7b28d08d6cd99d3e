/*
 * Podman has no daemon. Its store lists each container's name and image, and its events, in the
 * journal or a file, have the labels. For a rootless user, all of these are that user's to forge.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pwd.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-journal.h>

#include "cleanup.h"
#include "runtimes/sources.h"
#include "units.h"

#define FILE_MAX_BYTES (8 * MIB) /* some 10,000 containers; Podman keeps its events under 1 MB */
#define RECORD_MAX_BYTES (2 * (size_t)LABELS_MAX_BYTES)

static const char *const label_events[] = {"create", "init", "start"};

typedef bool reader(const char *text, size_t size, const char *id, struct answer *answer);

/* A user may put a link to anything there, so only a regular file of that user's is opened. */
static int read_with(reader *read_text, const char *path, const struct place *place,
                     struct answer *answer)
{
    AUTO_CLOSE int path_fd = open(HOST_PATH(path), O_PATH | O_CLOEXEC), fd = -1;
    AUTO_FREE char *text = NULL;
    struct stat status;
    char link[32];
    ssize_t size;

    if (path_fd < 0 || fstat(path_fd, &status) < 0)
        return errno == EACCES ? -EACCES : -ESRCH;
    if (!S_ISREG(status.st_mode) || status.st_uid != place->owner_uid ||
        (uint64_t)status.st_size > FILE_MAX_BYTES || !(text = malloc((size_t)status.st_size + 1)))
        return -ESRCH;
    snprintf(link, sizeof(link), "/proc/self/fd/%d", path_fd);
    fd = open(link, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    size = fd < 0 ? -1 : read(fd, text, (size_t)status.st_size);
    if (size < 0)
        return -errno;
    return read_text(text, (size_t)size, place->id, answer) ? 0 : -ESRCH;
}

/*
 * The next record that opens with this key and id. Only that one is parsed, since a whole file
 * could take gigabytes. Inside a string the quotes would be escaped.
 */
static struct json_object *next_record(const char **at, const char *end, const char *key,
                                       const char *id)
{
    char opening[NAME_MAX_BYTES + 16];
    size_t length = (size_t)snprintf(opening, sizeof(opening), "{\"%s\":\"%s\"", key, id);
    const char *start = memmem(*at, (size_t)(end - *at), opening, length);

    if (!start)
        return NULL;
    *at = start + length;
    return answer_json_parse(start, min_u64((size_t)(end - start), RECORD_MAX_BYTES));
}

bool podman_read_list(const char *text, size_t size, const char *id, struct answer *answer)
{
    AUTO(cleanup_json) struct json_object *record = next_record(&text, text + size, "id", id);
    const char *notes = answer_json_text(record, "metadata");
    AUTO(cleanup_json)
    struct json_object *metadata = notes ? answer_json_parse(notes, strlen(notes)) : NULL;
    struct json_object *names = json_object_object_get(record, "names");

    if (!json_object_is_type(names, json_type_array))
        return false;
    answer_name(&answer->identity.names.container,
                json_object_get_string(json_object_array_get_idx(names, 0)));
    answer_image(answer, answer_json_text(metadata, "image-name"));
    return true;
}

/* Labels never change, and a container's first events are those that have them. */
bool podman_read_events(const char *text, size_t size, const char *id, struct answer *answer)
{
    const char *end = text + size;

    for (unsigned tries = 0; tries < 2 * ARRAY_SIZE(label_events); tries++) {
        AUTO(cleanup_json) struct json_object *event = next_record(&text, end, "ID", id);
        const char *status = answer_json_text(event, "Status");

        for (size_t i = 0; status && i < ARRAY_SIZE(label_events); i++) {
            if (strcmp(status, label_events[i]) != 0)
                continue;
            answer_name(&answer->identity.names.container, answer_json_text(event, "Name"));
            answer_image(answer, answer_json_text(event, "Image"));
            answer_json_labels(answer, json_object_object_get(event, "Attributes"));
            return true;
        }
    }
    return false;
}

static char *journal_field(sd_journal *journal, const char *field)
{
    size_t size, skip = strlen(field) + 1;
    const void *data;

    if (sd_journal_get_data(journal, field, &data, &size) < 0 || size < skip ||
        size > RECORD_MAX_BYTES || memchr(data, '\0', size))
        return NULL;
    return strndup((const char *)data + skip, size - skip);
}

static bool require(sd_journal *journal, const char *field, const char *value)
{
    char match[NAME_MAX_BYTES + 32];

    snprintf(match, sizeof(match), "%s=%s", field, value);
    return sd_journal_add_match(journal, match, 0) >= 0;
}

/* journald itself sets _UID, so one user cannot speak for another. */
static bool read_journal(const struct place *place, struct answer *answer)
{
    AUTO(sd_journal_closep) sd_journal *journal = NULL;
    AUTO_FREE char *name = NULL, *image = NULL, *text = NULL;
    AUTO(cleanup_json) struct json_object *labels = NULL;
    char uid[16];
    bool ready;

    snprintf(uid, sizeof(uid), "%u", place->owner_uid);
    ready = sd_journal_open(&journal, SD_JOURNAL_LOCAL_ONLY) >= 0 &&
            sd_journal_set_data_threshold(journal, RECORD_MAX_BYTES + 1) >= 0 &&
            require(journal, "_UID", uid) && require(journal, "PODMAN_ID", place->id);
    for (size_t i = 0; i < ARRAY_SIZE(label_events); i++)
        ready = ready && require(journal, "PODMAN_EVENT", label_events[i]);
    if (!ready || sd_journal_seek_tail(journal) < 0 || sd_journal_previous(journal) <= 0)
        return false;
    answer_name(&answer->identity.names.container, name = journal_field(journal, "PODMAN_NAME"));
    answer_image(answer, image = journal_field(journal, "PODMAN_IMAGE"));
    if ((text = journal_field(journal, "PODMAN_LABELS")))
        answer_json_labels(answer, labels = answer_json_parse(text, strlen(text)));
    return true;
}

static int find_labels(const struct place *place, struct answer *answer)
{
    char path[64] = "/run/libpod/events/events.log";

    if (place->owner_uid)
        snprintf(path, sizeof(path), "/run/user/%u/libpod/tmp/events/events.log", place->owner_uid);
    if (read_with(podman_read_events, path, place, answer) == 0 || read_journal(place, answer))
        return 0;
    /* A user's socket could be a link to any other, so root stays away from those. */
    return place->owner_uid ? -ESRCH : engine_ask(PODMAN_SOCKET, place->id, answer);
}

static bool find_store(uid_t uid, char ret_path[PATH_MAX])
{
    struct passwd entry, *user = NULL;
    char strings[4096];

    if (!uid)
        return snprintf(ret_path, PATH_MAX, PODMAN_STORE) > 0;
    getpwuid_r(uid, &entry, strings, sizeof(strings), &user);
    return user && snprintf(ret_path, PATH_MAX, "%s/.local/share/containers/storage",
                            user->pw_dir) < PATH_MAX;
}

static int find_names(const struct place *place, struct answer *answer)
{
    static const char *const drivers[] = {"overlay", "vfs", "btrfs", "zfs"};
    /* Newer versions keep containers that run with --rm apart. */
    static const char *const lists[] = {"containers.json", "volatile-containers.json"};
    char store[PATH_MAX], path[PATH_MAX + 64];
    int r = -ESRCH;

    if (!find_store(place->owner_uid, store))
        return r;
    for (size_t i = 0; r == -ESRCH && i < ARRAY_SIZE(drivers) * ARRAY_SIZE(lists); i++) {
        snprintf(path, sizeof(path), "%s/%s-containers/%s", store, drivers[i / ARRAY_SIZE(lists)],
                 lists[i % ARRAY_SIZE(lists)]);
        r = read_with(podman_read_list, path, place, answer);
    }
    if (r == 0)
        answer_witness(answer, "%s", path);
    return r;
}

int podman_ask(const struct place *place, struct answer *answer)
{
    struct identity *identity = &answer->identity;
    int r;

    if (!identity->names.container || identity->labels_unknown) {
        identity_release(identity);
        answer->gap = find_labels(place, answer);
        identity->labels_unknown = answer->gap < 0;
    }
    r = find_names(place, answer);
    answer->gap = answer->gap ?: r;
    return identity->labels_unknown ? r : 0;
}
