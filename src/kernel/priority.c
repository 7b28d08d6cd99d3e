#include "kernel/priority.h"

#include <sys/syscall.h>
#include <unistd.h>

#define MOST_FAVOURED (-20)
#define SHORTEST_SLICE_NS 100000 /* from 6.12, a thread with a shorter slice preempts on waking */

struct priority priority_raise(void)
{
    struct priority before = {}, raised;

    if (syscall(SYS_sched_getattr, 0, &before, sizeof(before), 0) < 0)
        return (struct priority){};
    raised = before;
    raised.nice = MOST_FAVOURED;
    raised.slice_ns = SHORTEST_SLICE_NS;
    syscall(SYS_sched_setattr, 0, &raised, 0);
    return before;
}

void priority_restore(struct priority before)
{
    if (before.size)
        syscall(SYS_sched_setattr, 0, &before, 0);
}
