#include "act/ranges.h"

#include "cleanup.h"

void ranges_start(struct ranges *ranges, pid_t pid, uint64_t address, uint64_t bytes)
{
    if (pid != ranges->pid || ranges->count == ADVISE_BATCH_RANGES)
        ranges_flush(ranges);
    ranges->pid = pid;
    ranges->sealed = false;
    ranges->list[ranges->count++] = (struct iovec){(void *)address, bytes};
}

void ranges_flush(struct ranges *ranges)
{
    AUTO_CLOSE int fd = ranges->count ? pages_open_process(ranges->pid) : -1;

    if (fd >= 0)
        pages_advise(fd, ranges->list, ranges->count, ranges->advice);
    ranges->count = 0;
}
