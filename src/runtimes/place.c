#include "runtimes/place.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "units.h"

#define DIGITS "0123456789"
#define HEX DIGITS "abcdef"
#define ID_DIGITS 64
#define POD_UID_LEAST 32 /* a static pod's is a hash, and any other's a UUID */

/* What lies above the name that is being read. */
struct descent {
    char parent[NAME_MAX + 1];
    unsigned depth;
    bool in_kubepods, in_pod;
    bool in_unit; /* whose program may make cgroups of any name */
};

static bool is_like(const char *glob, const char *name)
{
    return fnmatch(glob, name, FNM_NOESCAPE) == 0;
}

static const char *after(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0 ? name + strlen(prefix) : NULL;
}

static bool found(struct place *place, enum runtime runtime, const char *id, size_t length)
{
    place->runtime = runtime;
    snprintf(place->id, sizeof(place->id), "%.*s", (int)length, id);
    return length > 0;
}

/* systemd's driver adds ".scope", and the cgroupfs driver nothing. */
static bool is_id(const char *text)
{
    return text && strspn(text, HEX) == ID_DIGITS &&
           (!text[ID_DIGITS] || strcmp(text + ID_DIGITS, ".scope") == 0);
}

static bool read_container(const struct descent *above, const char *name, struct place *place)
{
    static const struct {
        const char *prefix;
        enum runtime runtime;
    } forms[] = {
        {"docker-", RUNTIME_DOCKER},
        {"libpod-", RUNTIME_PODMAN},
        {"libpod-payload-", RUNTIME_PODMAN},
        {"nerdctl-", RUNTIME_CONTAINERD},
        {"cri-containerd-", RUNTIME_CRI},
        {"crio-", RUNTIME_CRI},
        {"", RUNTIME_DOCKER},
    };
    /* What runc makes of a name for systemd's driver, when it is set to use cgroupfs. */
    const char *id = strstr(name, ".slice:cri-containerd:") ? strrchr(name, ':') + 1 : NULL;

    if (is_id(id))
        return found(place, RUNTIME_CRI, id, ID_DIGITS);
    for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
        if (is_id(id = after(name, forms[i].prefix)))
            return found(place, above->in_pod ? RUNTIME_CRI : forms[i].runtime, id, ID_DIGITS);
    return false;
}

/* "podUID", or "kubepods-burstable-podUID.slice" with an underscore for each dash of the uid. */
static bool read_pod(const char *name, struct place *place)
{
    bool is_slice = is_like("*-pod*.slice", name);
    const char *uid = after(is_slice ? strrchr(name, '-') + 1 : name, "pod");
    size_t length = uid ? strspn(uid, HEX "-_") : 0;

    if (length < POD_UID_LEAST || strcmp(uid + length, is_slice ? ".slice" : "") != 0)
        return false;
    found(place, RUNTIME_CRI, uid, length);
    for (char *at = place->id; (at = strchr(at, '_'));)
        *at = '-';
    return place->is_pod = true;
}

static void unescape_unit(char *name)
{
    char *out = name;

    for (const char *at = name; *at; out++) {
        bool escaped = after(at, "\\x") && strspn(at + 2, HEX) >= 2 && !after(at, "\\x00");

        *out = (char)(escaped ? strtol((char[]){at[2], at[3], '\0'}, NULL, 16) : *at);
        at += escaped ? strlen("\\x2d") : 1;
    }
    *out = '\0';
}

/* libvirt calls a machine DRIVER-NUMBER-NAME. */
static bool read_machine(const char *name, struct place *place)
{
    const char *machine = is_like("machine-*.scope", name) ? after(name, "machine-")
                          : is_like("*.libvirt-*", name)   ? name
                                                           : NULL;
    char plain[NAME_MAX + 1];
    const char *number;
    size_t digits;

    if (!machine)
        return false;
    snprintf(plain, sizeof(plain), "%.*s", (int)(strrchr(machine, '.') - machine), machine);
    unescape_unit(plain);
    number = after(plain, "qemu-") ?: after(plain, "lxc-");
    digits = number ? strspn(number, DIGITS) : 0;
    return digits && number[digits] == '-' &&
           found(place, RUNTIME_LIBVIRT, number + digits + 1, strlen(number + digits + 1));
}

static bool read_lxc(const struct descent *above, const char *name, struct place *place)
{
    bool in_folder = above->depth == 1 && (strcmp(above->parent, "lxc") == 0 ||
                                           strcmp(above->parent, "lxc.payload") == 0);
    const char *id = in_folder ? name : after(name, "lxc.payload.");

    return id && found(place, RUNTIME_LXC, id, strlen(id));
}

/* containerd's own default is NAMESPACE/ID, where an id may be any name. */
static bool may_be_containerd(const struct descent *above)
{
    return above->depth == 1 && !above->in_kubepods && !above->in_unit &&
           !is_like("*.slice", above->parent) && strcmp(above->parent, "docker") != 0;
}

static bool read_name(const struct descent *above, const char *name, struct place *place)
{
    bool certain;

    *place = (struct place){};
    certain = read_container(above, name, place) ||
              (above->in_kubepods && !above->in_pod && read_pod(name, place)) ||
              (!above->in_unit && (read_machine(name, place) || read_lxc(above, name, place)));
    if (!may_be_containerd(above) || (certain && strcmp(place->id, name) != 0) ||
        (certain && place->runtime == RUNTIME_LXC))
        return certain;
    place->is_guess = !certain;
    snprintf(place->namespace, sizeof(place->namespace), "%s", above->parent);
    return found(place, RUNTIME_CONTAINERD, name, strlen(name));
}

static bool encloses(const struct place *place)
{
    return !place->is_pod && !place->is_guess;
}

/* Stops at the first container. Returns whether the last name that it read is a place. */
static bool descend(const char **path, struct place *place)
{
    struct descent above = {};
    char name[NAME_MAX + 1];

    for (;;) {
        size_t length = strcspn(*path, "/");
        bool is_place;

        snprintf(name, sizeof(name), "%.*s", (int)length, *path);
        is_place = read_name(&above, name, place);
        *path += length;
        if (!**path || (is_place && encloses(place)))
            return is_place;
        ++*path;
        above.depth++;
        above.in_kubepods |= strstr(name, "kubepods") != NULL;
        above.in_pod |= is_place && place->is_pod;
        above.in_unit |= (is_like("*.scope", name) || is_like("*.service", name)) &&
                         !is_like("user@*.service", name);
        memcpy(above.parent, name, sizeof(name));
    }
}

bool place_parse(const char *cgroup, struct place *ret_place)
{
    return descend(&cgroup, ret_place) && !*cgroup;
}

bool place_may_be_below(const char *cgroup)
{
    struct place place;

    return !descend(&cgroup, &place) || !encloses(&place);
}

/* Not by the cgroup itself: a runtime gives that to the container's root, who may be mapped. */
bool place_find(int cgroup_root_fd, const char *cgroup, struct place *ret_place)
{
    char above[PATH_MAX];
    struct stat status;

    if (!place_parse(cgroup, ret_place))
        return false;
    for (const char *end = cgroup; !ret_place->owner_uid && (end = strchr(end, '/')); end++) {
        snprintf(above, sizeof(above), "%.*s", (int)(end - cgroup), cgroup);
        if (fstatat(cgroup_root_fd, above, &status, 0) < 0)
            return false;
        ret_place->owner_uid = status.st_uid;
    }
    return true;
}
