#include "kernel/cgroup.h"

#include <errno.h>
#include <fcntl.h>
#include <libcgroup.h>
#include <limits.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "array.h"
#include "cleanup.h"
#include "kernel/file.h"

#define USUAL_MOUNT "/sys/fs/cgroup"

/* libcgroup fails where one mount covers another, as in a pod that is given the host's. */
static char *find_mount(void)
{
    AUTO_FREE char *controllers = NULL;
    char *mount = NULL;

    if (file_read(AT_FDCWD, USUAL_MOUNT "/cgroup.controllers", &controllers) == 0 &&
        strstr(controllers, "memory"))
        return strdup(USUAL_MOUNT);
    return cgroup_init() == 0 && cgroup_get_subsys_mount_point("memory", &mount) == 0 ? mount
                                                                                      : NULL;
}

int cgroup_open_root(const char **ret_why)
{
    AUTO_FREE char *mount = find_mount();
    AUTO_CLOSE int fd = -1;
    struct statfs fs;

    if (!mount) {
        *ret_why = "no cgroup tree with the memory controller is mounted; mount cgroup2 on "
                   "/sys/fs/cgroup, and boot without cgroup_disable=memory";
        return -ENOENT;
    }
    fd = open(mount, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || fstatfs(fd, &fs) < 0 || fs.f_type != CGROUP2_SUPER_MAGIC) {
        *ret_why = "the memory controller is on cgroup v1; boot with "
                   "systemd.unified_cgroup_hierarchy=1";
        return -EMEDIUMTYPE;
    }
    /* Every cgroup has this file but the true root. */
    if (faccessat(fd, "cgroup.type", F_OK, 0) == 0) {
        *ret_why = "only a part of the cgroup tree is mounted, as in a container; give it the "
                   "host's " USUAL_MOUNT;
        return -EXDEV;
    }
    return TAKE_FD(fd);
}

static int open_folder(int dir_fd, const char *path, struct stat *ret_stat)
{
    AUTO_CLOSE int fd = openat(dir_fd, *path ? path : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0 || fstat(fd, ret_stat) < 0)
        return errno ? -errno : -EIO;
    return TAKE_FD(fd);
}

int cgroup_open(int root_fd, const char *path, uint64_t id)
{
    struct stat st = {};
    AUTO_CLOSE int fd = open_folder(root_fd, path, &st);

    if (fd >= 0 && st.st_ino != id)
        return -ENOENT;
    return TAKE_FD(fd);
}

bool cgroup_is_gone(int root_fd, const char *path, uint64_t id)
{
    struct stat st;

    return fstatat(root_fd, path, &st, AT_EMPTY_PATH) < 0 ? errno == ENOENT : st.st_ino != id;
}

unsigned cgroup_depth(const char *path)
{
    unsigned depth = 1;

    for (; *path; path++)
        depth += *path == '/';
    return depth;
}

struct walk {
    int root_fd;
    cgroup_visitor *visit;
    void *context;
    char path[PATH_MAX];
};

struct child {
    uint64_t id;
    char name[NAME_MAX + 1];
};

static int list_children(const struct walk *walk, struct child **ret_children, size_t *ret_count)
{
    AUTO_CLOSEDIR DIR *dir = NULL;
    struct stat st = {};
    int fd;

    /* A folder has two links and one for each child, which spares reading every leaf. */
    if (fstatat(walk->root_fd, walk->path, &st, AT_EMPTY_PATH) == 0 && st.st_nlink <= 2)
        return 0;
    fd = open_folder(walk->root_fd, walk->path, &st);
    if (fd < 0)
        return fd == -ENOENT || fd == -ENODEV || fd == -EACCES ? 0 : fd;
    dir = fdopendir(fd);
    if (!dir) {
        close(fd);
        return -ENOMEM;
    }
    for (struct dirent *entry; (entry = readdir(dir));) {
        if (entry->d_type != DT_DIR || !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, ".."))
            continue;
        if (!ARRAY_MAKE_ROOM(*ret_children, *ret_count))
            return -ENOMEM;
        (*ret_children)[*ret_count].id = entry->d_ino;
        snprintf((*ret_children)[(*ret_count)++].name, NAME_MAX + 1, "%s", entry->d_name);
    }
    return 0;
}

/* Holds no descriptor while it descends, and PATH_MAX bounds the depth. */
static int walk_below(struct walk *walk, size_t length)
{
    AUTO_FREE struct child *children = NULL;
    size_t count = 0;
    int r = list_children(walk, &children, &count);

    for (size_t i = 0; r >= 0 && i < count; i++) {
        size_t room = sizeof(walk->path) - length;
        int added =
            snprintf(walk->path + length, room, "%s%s", length ? "/" : "", children[i].name);

        if ((size_t)added < room && walk->visit(walk->path, children[i].id, walk->context))
            r = walk_below(walk, length + (size_t)added);
    }
    return r;
}

/* Not libcgroup's walk, which calls stat on each of the 70 or so files in every cgroup. */
int cgroup_walk(int root_fd, const char *path, cgroup_visitor *visit, void *context)
{
    struct walk walk = {.root_fd = root_fd, .visit = visit, .context = context};
    int length = snprintf(walk.path, sizeof(walk.path), "%s", path);

    return (size_t)length < sizeof(walk.path) ? walk_below(&walk, (size_t)length) : -ENAMETOOLONG;
}
