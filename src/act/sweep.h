/* Goes through a tenant's cached files and the page tables of its processes, a batch at a time. */
#pragma once

#include "act/job.h"
#include "nodes.h"

struct sweep {
    struct job *job;
    struct position *at;          /* moves on as the sweep does */
    const struct position *until; /* or NULL for the end */
    uint64_t cpu_deadline_us;     /* on the thread's CPU clock */
    unsigned stride, phase;
    bool skip_all_local;
    bool with_files;
    bool takes_marks; /* clears the accessed bits of the files that it reads */
    bool advises;     /* so it needs a descriptor for each process */

    /* Of the owner of this batch. */
    int pid_fd;
    const struct settling *settling; /* or NULL */
    bool in_memory_only;             /* a tmpfs file */

    /* Takes the runs in the scratch. Returns false to pause the sweep. */
    bool (*batch)(struct sweep *sweep, struct owner *owner);
    /* Optional: after an owner's last batch. */
    void (*owner_done)(struct sweep *sweep, struct owner *owner);
    void *context;

    uint32_t cgroup_nodes; /* its cpuset.mems, once a file has needed that */

    /* The span of frames that the last lookup fell in. */
    struct pfn_span span;
    unsigned span_node;
};

/* Returns true if it got to the end, and false if it paused. */
bool sweep_run(struct sweep *sweep);

unsigned sweep_find_node(struct sweep *sweep, uint64_t pfn);

/* The node that a frame lies on, or MAX_NODES. */
static inline unsigned sweep_node(struct sweep *sweep, uint64_t pfn)
{
    bool same = pfn >= sweep->span.start && pfn < sweep->span.end;

    return same ? sweep->span_node : sweep_find_node(sweep, pfn);
}

/* The local node for the process of this batch: where it runs, if its cpuset allows. Or -1. */
int sweep_home(const struct sweep *sweep);

/* The same if the process has settled there, or else -1. */
int sweep_settled_on(const struct sweep *sweep);

/* Whether a run's private pages may go to another socket, as NUMA balancing would take them. */
static inline bool run_may_follow(const struct run *run)
{
    return !(run->flags & (RUN_FILE | RUN_PLACED | RUN_CACHE));
}

static inline uint64_t run_pfn(const struct sweep *sweep, const struct run *run, unsigned index)
{
    const struct probe_port *port = &sweep->job->port;
    uint64_t pfn = pte_pfn(port->scratch->entries[run->first + index], port->address_mask);

    return run->flags & RUN_HUGE ? pfn & ~(uint64_t)(TABLE_ENTRIES - 1) : pfn;
}

static inline bool run_touched(const struct sweep *sweep, const struct run *run, unsigned index)
{
    return sweep->job->port.scratch->entries[run->first + index] & PTE_ACCESSED;
}

/* Whether any of `count` entries is. */
static inline bool run_any_touched(const struct sweep *sweep, const struct run *run, unsigned index,
                                   unsigned count)
{
    while (count && !run_touched(sweep, run, index + count - 1))
        count--;
    return count != 0;
}

static inline uint64_t run_page_bytes(const struct run *run)
{
    return run->flags & RUN_HUGE ? HUGE_BYTES : PAGE_BYTES;
}

static inline enum page_size run_page_size(const struct run *run, const struct frame *frame)
{
    return run->flags & RUN_HUGE ? PAGE_HUGE : frame->pages > 1 ? PAGE_MID : PAGE_SMALL;
}

/* Where neither a cpuset nor a memory policy rules the frame out. */
static inline uint32_t run_allowed_nodes(const struct sweep *sweep, const struct run *run,
                                         const struct frame *frame)
{
    return sweep->job->port.scratch->task.allowed_nodes & run->policy_nodes & ~frame->barred_nodes;
}
