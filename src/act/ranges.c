#include "act/ranges.h"

void ranges_start(struct ranges *ranges, uint64_t address, uint64_t bytes)
{
    if (ranges->count == ADVISE_BATCH_RANGES)
        ranges_flush(ranges);
    ranges->sealed = false;
    ranges->list[ranges->count++] = (struct iovec){(void *)address, bytes};
}

void ranges_flush(struct ranges *ranges)
{
    pages_advise(ranges->pid_fd, ranges->list, ranges->count, ranges->advice);
    ranges->count = 0;
}
