/* The calling thread's place in the scheduler. */
#pragma once

#include <stdint.h>

/* The kernel's struct sched_attr, in its first version, which glibc does not declare. */
struct priority {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t realtime;
    uint64_t slice_ns, deadline_ns, period_ns;
};

/*
 * Has it get the CPU back as soon as it wakes. Returns what to restore, whose size is 0 on failure.
 */
struct priority priority_raise(void);
void priority_restore(struct priority before);

/*
 * Puts the calling thread ahead of programs with no priority of their own, for good. Threads that
 * it starts are not. Does nothing where the operator has chosen a priority.
 */
void priority_lead(void);
