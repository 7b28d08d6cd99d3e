#include "kernel/priority.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MOST_FAVOURED (-20)
#define SHORTEST_SLICE_NS 100000 /* from 6.12, a thread with a shorter slice preempts on waking */

#define LEADING_NICE (-10) /* nine times the weight of another program */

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

void priority_lead(void)
{
    if (sched_getscheduler(0) == SCHED_OTHER && getpriority(PRIO_PROCESS, 0) == 0 &&
        sched_setscheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, &(struct sched_param){}) == 0)
        setpriority(PRIO_PROCESS, 0, LEADING_NICE);
}
