/*
 * A plain lock would not do. A killed tierd keeps its descriptors for as long as one of its workers
 * is blocked on a tenant, which would bar both the restart and --restore. So each tierd locks the
 * byte at its own pid, and gives way only to a holder whose main thread is alive.
 */
#include "tierd/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "control_socket.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "report/log.h"

#define LOCK_FILE RUN_DIR "/lock"
#define WAIT_US SEC         /* a daemon that was just killed takes a moment to die */
#define PID_LIMIT (1 << 22) /* the kernel's PID_MAX_LIMIT */

/* A process that cannot be seen, as in another pid namespace, counts as alive. */
static bool is_zombie(pid_t pid)
{
    AUTO_FREE char *text = NULL;
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/status", pid);
    return file_read(AT_FDCWD, path, &text) == 0 && strstr(text, "\nState:\tZ");
}

static bool has_live_holder(int fd, off_t start, off_t end)
{
    struct flock lock = {.l_type = F_WRLCK, .l_start = start, .l_len = end - start};

    if (start >= end)
        return false;
    if (fcntl(fd, F_GETLK, &lock) < 0)
        return true;
    if (lock.l_type == F_UNLCK)
        return false;
    /* The kernel names any one of the holders, so there may be others on both sides. */
    return lock.l_len != 1 || !is_zombie(lock.l_pid) || has_live_holder(fd, start, lock.l_start) ||
           has_live_holder(fd, lock.l_start + 1, end);
}

static bool set_own_byte(int fd, short type)
{
    return fcntl(fd, F_SETLK, &(struct flock){.l_type = type, .l_start = getpid(), .l_len = 1}) ==
           0;
}

static int try_to_lock(void)
{
    AUTO_CLOSE int fd = open(LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    uint64_t deadline;

    if (fd < 0)
        return -errno;
    deadline = host_now_us() + WAIT_US;
    while (!set_own_byte(fd, F_WRLCK) || has_live_holder(fd, 0, PID_LIMIT)) {
        set_own_byte(fd, F_UNLCK);
        if (host_now_us() >= deadline)
            return -EBUSY;
        /* Two that start together both give way, and must not come back in step. */
        usleep((unsigned)(10 + getpid() % 17) * MSEC);
    }
    return TAKE_FD(fd);
}

int lock_take(void)
{
    int fd;

    if (mkdir(RUN_DIR, 0755) == 0)
        chmod(RUN_DIR, 0755);
    fd = try_to_lock();
    if (fd == -EBUSY)
        log_line(LOG_ERR,
                 "another tierd is already running, and holds " LOCK_FILE "; stop it first");
    else if (fd < 0)
        log_line(LOG_ERR, "cannot open " LOCK_FILE ": %s; run tierd as root, with /run writable",
                 strerror(-fd));
    return fd < 0 ? -1 : fd;
}
