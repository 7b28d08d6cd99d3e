#include "tierd/jobs/ranges.h"

#include <sys/syscall.h>

#include "cleanup.h"

/* The kernel holds the process's mmap lock for a whole range. */
#define MAX_RANGE_BYTES (32UL << 20)

void ranges_add(struct ranges *ranges, pid_t pid, uint64_t address, uint64_t bytes)
{
    if (ranges->count && pid == ranges->pid && !ranges->sealed) {
        struct iovec *last = &ranges->list[ranges->count - 1];
        uint64_t offset = address - (uint64_t)last->iov_base;

        if (offset - last->iov_len <= ranges->max_gap && offset < MAX_RANGE_BYTES) {
            last->iov_len = offset + bytes;
            return;
        }
    }
    if (pid != ranges->pid || ranges->count == ADVISE_BATCH_RANGES)
        ranges_flush(ranges);
    ranges->pid = pid;
    ranges->sealed = false;
    ranges->list[ranges->count++] = (struct iovec){(void *)address, bytes};
}

void ranges_flush(struct ranges *ranges)
{
    AUTO_CLOSE int fd = ranges->count ? (int)syscall(SYS_pidfd_open, ranges->pid, 0) : -1;

    if (fd >= 0)
        pages_advise(fd, ranges->list, ranges->count, ranges->advice);
    ranges->count = 0;
}
