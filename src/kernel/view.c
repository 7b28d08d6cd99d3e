#include "kernel/view.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/openat2.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/pages.h"
#include "kernel/parse.h"
#include "kernel/walker.h"
#include "units.h"

void mounts_release(struct mounts *mounts)
{
    free(TAKE_PTR(mounts->text));
}

/* The file's path from the root of its filesystem. */
static bool join(const struct file_name *name, char path[PATH_MAX])
{
    size_t length = 0;

    for (unsigned part = name->depth; part-- && length < PATH_MAX;)
        length += (size_t)snprintf(path + length, PATH_MAX - length, "/%.*s", FILE_NAME_BYTES - 1,
                                   name->parts[part % FILE_NAME_DEPTH]);
    return length && length < PATH_MAX;
}

/*
 * A tenant chooses the names, and may change them meanwhile. So no link is followed, no filesystem
 * is asked about a name that the kernel does not have at hand, and nothing is opened until it is
 * known to be the regular file.
 */
static int find_under(int root_fd, const struct mount_entry *mount, const char *path,
                      uint64_t number)
{
    struct open_how how = {
        .flags = O_PATH | O_CLOEXEC | O_NOFOLLOW,
        .resolve = RESOLVE_IN_ROOT | RESOLVE_NO_SYMLINKS | RESOLVE_CACHED,
    };
    char root[PATH_MAX], whole[2 * PATH_MAX];
    AUTO_CLOSE int fd = -1;
    struct statx st;
    size_t length;

    if (!parse_mount_path(mount->root, root, sizeof(root)) ||
        !parse_mount_path(mount->point, whole, PATH_MAX))
        return -1;
    length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(path, root, length) != 0 || (path[length] && path[length] != '/'))
        return -1;
    snprintf(whole + strlen(whole), PATH_MAX, "%s", path + length);
    fd = (int)syscall(SYS_openat2, root_fd, whole, &how, sizeof(how));
    if (fd < 0 ||
        statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO | STATX_MNT_ID,
              &st) < 0 ||
        !S_ISREG(st.stx_mode) || st.stx_ino != number || st.stx_mnt_id != mount->id)
        return -1;
    return TAKE(fd, -1);
}

static int find(const struct file_name *name, struct mounts *mounts)
{
    struct mount_entry mount;
    AUTO_CLOSE int root_fd = -1;
    char path[PATH_MAX];
    int fd = -1;

    snprintf(path, sizeof(path), "/proc/%d/mountinfo", mounts->pid);
    if (!mounts->text && file_read(AT_FDCWD, path, &mounts->text) < 0)
        return -1;
    snprintf(path, sizeof(path), "/proc/%d/root", mounts->pid);
    root_fd = open(path, O_PATH | O_CLOEXEC);
    if (root_fd < 0 || !join(name, path))
        return -1;
    for (const char *at = mounts->text; fd < 0 && parse_mount(&at, &mount);)
        if (mount.device == name->device)
            fd = find_under(root_fd, &mount, path, name->number);
    return fd;
}

static struct view map_file(int path_fd)
{
    AUTO_CLOSE int fd = -1;
    struct view view;
    char path[40];
    struct stat st;

    snprintf(path, sizeof(path), "/proc/self/fd/%d", path_fd);
    if (path_fd >= 0)
        fd = open(path, O_RDONLY | O_NOATIME | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &st) < 0)
        return (struct view){};
    view.bytes = (uint64_t)st.st_size;
    view.base = mmap(NULL, view.bytes, PROT_READ, MAP_SHARED, fd, 0);
    if (view.base == MAP_FAILED)
        return (struct view){};
    /* So that the kernel reads nothing ahead, and takes none of this for a use of the pages. */
    madvise(view.base, view.bytes, MADV_RANDOM);
    return view;
}

struct view view_open(const struct probe_port *port, uint64_t inode, struct mounts *mounts)
{
    AUTO_CLOSE int fd =
        walker_run(port->name_file_fd, inode) ? find(&port->scratch->name, mounts) : -1;

    return map_file(fd);
}

/* The process may have mapped something else there by now, which must not be opened. */
struct view view_open_segment(const struct probe_port *port, struct segment mapping, pid_t pid)
{
    const struct file_name *name = &port->scratch->name;
    AUTO_CLOSE int fd = -1;
    struct statx st;
    char path[80];

    snprintf(path, sizeof(path), "/proc/%d/map_files/%llx-%llx", pid, mapping.start, mapping.end);
    fd = open(path, O_PATH | O_CLOEXEC);
    if (fd < 0 || !walker_run(port->name_file_fd, mapping.inode) ||
        statx(fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_INO, &st) < 0 ||
        st.stx_ino != name->number || (st.stx_dev_major << 20 | st.stx_dev_minor) != name->device)
        return (struct view){};
    return map_file(fd);
}

static void enter_cached(char *start, size_t pages)
{
    unsigned char cached[MOVE_BATCH_PAGES];

    if (mincore(start, pages * PAGE_BYTES, cached) < 0)
        return;
    for (size_t first = 0, end = 0; first < pages; first = end + 1) {
        for (end = first; end < pages && (cached[end] & 1);)
            end++;
        if (end > first)
            madvise(start + first * PAGE_BYTES, (end - first) * PAGE_BYTES, MADV_POPULATE_READ);
    }
}

void view_enter(void *const *addresses, unsigned count)
{
    for (unsigned first = 0, end; first < count; first = end) {
        char *start = addresses[first];

        for (end = first + 1;
             start && end < count && addresses[end] == start + (end - first) * PAGE_BYTES;)
            end++;
        if (start)
            enter_cached(start, end - first);
    }
}

void view_page_out(struct view view, uint64_t offset, uint64_t bytes)
{
    /* The file may have shrunk, and past its end lies tierd's own memory. */
    uint64_t end = min_u64(offset + bytes, view.bytes + -view.bytes % PAGE_BYTES);

    for (uint64_t at = offset; at < end; at += MOVE_BATCH_PAGES * PAGE_BYTES)
        enter_cached(view.base + at, min_u64((end - at) / PAGE_BYTES, MOVE_BATCH_PAGES));
    if (offset < end)
        madvise(view.base + offset, end - offset, MADV_PAGEOUT);
}

void view_close(struct view *view)
{
    if (view->base)
        munmap(view->base, view->bytes);
    *view = (struct view){};
}
