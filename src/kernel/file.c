#include "kernel/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "kernel/parse.h"
#include "units.h"

#define READ_LIMIT (256 * MIB) /* far above any kernel file; stops a file with no end */

int file_read(int dir_fd, const char *path, char **ret_text)
{
    AUTO_CLOSE int fd = openat(dir_fd, path, O_RDONLY | O_CLOEXEC);
    AUTO_FREE char *text = NULL;
    size_t size = 0, used = 0;

    if (fd < 0)
        return -errno;
    for (;;) {
        ssize_t n;

        if (size - used < 2 * KIB) {
            char *grown;

            size = size ? size * 2 : 8 * KIB;
            if (size > READ_LIMIT)
                return -EFBIG;
            grown = realloc(text, size);
            if (!grown)
                return -ENOMEM;
            text = grown;
        }
        n = read(fd, text + used, size - used - 1);
        if (n < 0)
            return -errno;
        if (n == 0)
            break;
        used += (size_t)n;
    }
    text[used] = '\0';
    *ret_text = TAKE_PTR(text);
    return 0;
}

int file_read_u64(int dir_fd, const char *path, uint64_t *ret_value)
{
    AUTO_FREE char *text = NULL;
    int r = file_read(dir_fd, path, &text);

    if (r < 0)
        return r;
    return parse_setting(text, ret_value) ? 0 : -EINVAL;
}

int file_read_nodes(int dir_fd, const char *path, uint32_t *ret_nodes)
{
    AUTO_FREE char *text = NULL;
    int r = file_read(dir_fd, path, &text);

    return r < 0 ? r : parse_node_list(text, ret_nodes);
}

static int write_all(int fd, const char *text)
{
    for (size_t left = strlen(text); left;) {
        ssize_t n = write(fd, text, left);

        if (n <= 0)
            return n < 0 ? -errno : -EIO;
        text += n;
        left -= (size_t)n;
    }
    return 0;
}

int file_write(int dir_fd, const char *path, const char *text)
{
    AUTO_CLOSE int fd = openat(dir_fd, path, O_WRONLY | O_CLOEXEC);

    return fd < 0 ? -errno : write_all(fd, text);
}

int file_replace(const char *path, const char *text)
{
    AUTO_FREE char *temporary = NULL;
    int fd, r;

    if (asprintf(&temporary, "%s.tmp", path) < 0) {
        temporary = NULL;
        return -ENOMEM;
    }
    /* The folder may be another user's, so never write through what is already there. */
    unlink(temporary);
    fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0)
        return -errno;
    r = fchmod(fd, 0644) < 0 ? -errno : write_all(fd, text);
    if (close(fd) < 0 && r == 0)
        r = -errno;
    if (r == 0 && rename(temporary, path) < 0)
        r = -errno;
    if (r < 0)
        unlink(temporary);
    return r;
}
