#include "act/runners.h"

#include <string.h>

#include "array.h"
#include "kernel/host.h"
#include "kernel/threads.h"

/* The place that a pid has in the list, or would have. */
static size_t place_of(const struct workspace *space, pid_t pid)
{
    size_t low = 0, high = space->runner_count;

    while (low < high) {
        size_t middle = (low + high) / 2;

        if (space->runners[middle].pid < pid)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct settling *runners_find(const struct workspace *space, pid_t pid)
{
    size_t at = place_of(space, pid);

    return at < space->runner_count && space->runners[at].pid == pid ? &space->runners[at].settling
                                                                     : NULL;
}

const struct settling *runners_look(struct job *job, pid_t pid)
{
    struct workspace *space = job->space;
    size_t at = place_of(space, pid);
    uint32_t ticks[MAX_NODES];

    if (!runners_find(space, pid)) {
        if (!ARRAY_MAKE_ROOM(space->runners, space->runner_count))
            return NULL;
        memmove(&space->runners[at + 1], &space->runners[at],
                (space->runner_count++ - at) * sizeof(*space->runners));
        space->runners[at] = (struct runner){.pid = pid};
    }
    threads_read(pid, &job->layout.topology, ticks);
    settling_look(&space->runners[at].settling, ticks, host_now_us());
    return &space->runners[at].settling;
}

void runners_prune(struct workspace *space)
{
    size_t kept = 0, process = 0;

    for (size_t i = 0; i < space->runner_count; i++) {
        pid_t pid = space->runners[i].pid;

        while (process < space->process_count && space->processes[process].pid < pid)
            process++;
        if (process < space->process_count && space->processes[process].pid == pid)
            space->runners[kept++] = space->runners[i];
    }
    space->runner_count = kept;
}
