#include "kernel/pages.h"

#include <errno.h>
#include <fcntl.h>
#include <numaif.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "cleanup.h"

#define STATUS_UNSET (-4096)

static enum page_fate fate_of(int status, unsigned node)
{
    if (status == (int)node)
        return PAGE_ARRIVED;
    /* The rest are EBUSY, EACCES, EIO, EINVAL and ENOMEM, or the node that it stayed on. */
    return status == -ENOENT || status == -EFAULT ? PAGE_GONE : PAGE_REFUSED;
}

static int call_failure(int error)
{
    switch (error) {
    case EINVAL: /* it is exiting, and has no memory left */
        return -ESRCH;
    case ENODEV:
        return -ENOMEM;
    default:
        return -error;
    }
}

int pages_move(pid_t pid, void **addresses, unsigned count, unsigned node,
               enum page_fate *ret_fates)
{
    int nodes[MOVE_BATCH_PAGES], status[MOVE_BATCH_PAGES];
    long left;

    for (unsigned i = 0; i < count; i++) {
        nodes[i] = (int)node;
        status[i] = STATUS_UNSET;
    }
    left = move_pages(pid, count, addresses, nodes, status, MPOL_MF_MOVE_ALL);
    if (left < 0)
        return call_failure(errno);
    /* After a partial failure the kernel gives only a count, so ask where the pages are. */
    if (left > 0 && move_pages(pid, count, addresses, NULL, status, 0) < 0)
        return call_failure(errno);
    for (unsigned i = 0; i < count; i++)
        ret_fates[i] = fate_of(status[i], node);
    return 0;
}

bool pages_has_memory(pid_t pid)
{
    return move_pages(pid, 0, NULL, NULL, NULL, 0) == 0 || call_failure(errno) != -ESRCH;
}

int pages_open_process(pid_t pid)
{
    return (int)syscall(SYS_pidfd_open, pid, 0);
}

unsigned pages_map_in(pid_t pid, void **addresses, unsigned count)
{
    struct iovec bytes[ADVISE_BATCH_RANGES];
    char sink[ADVISE_BATCH_RANGES];
    ssize_t done;

    for (unsigned i = 0; i < count; i++)
        bytes[i] = (struct iovec){addresses[i], 1};
    done = process_vm_readv(pid, &(struct iovec){sink, count}, 1, bytes, count, 0);
    explicit_bzero(sink, count);
    return done < 0 ? 0 : (unsigned)done;
}

void pages_advise(int pid_fd, struct iovec *ranges, size_t count, int advice)
{
    for (size_t at = 0; at < count; at++) {
        long done = syscall(SYS_process_madvise, pid_fd, ranges + at, count - at, advice, 0);

        /* ENOMEM and EINVAL are about one range: it was unmapped or locked since the scan. */
        if (done < 0 && errno != ENOMEM && errno != EINVAL)
            return;
        for (; done > 0 && at < count; at++)
            done -= (long)ranges[at].iov_len;
    }
}

bool pages_clear_accessed(pid_t pid, int pid_fd, bool anonymous, bool file)
{
    AUTO_CLOSE int fd = -1;
    char path[48];

    snprintf(path, sizeof(path), "/proc/%d/clear_refs", pid);
    fd = open(path, O_WRONLY | O_CLOEXEC);
    /* The file is that of whoever had the pid just now, which is this process if it still lives. */
    return fd >= 0 && poll(&(struct pollfd){pid_fd, POLLIN, 0}, 1, 0) == 0 &&
           write(fd,
                 !file        ? "2"
                 : !anonymous ? "3"
                              : "1",
                 1) == 1;
}
