#include "act/sweep.h"

#include "act/members.h"
#include "cleanup.h"
#include "kernel/host.h"
#include "kernel/pages.h"
#include "kernel/walker.h"

unsigned sweep_find_node(struct sweep *sweep, uint64_t pfn)
{
    const struct layout *layout = &sweep->job->layout;

    FOR_EACH_NODE (node, layout->topology.fast | layout->topology.slow)
        for (unsigned i = 0; i < layout->nodes[node].span_count; i++) {
            struct pfn_span span = layout->nodes[node].spans[i];

            if (pfn >= span.start && pfn < span.end) {
                sweep->span = span;
                return sweep->span_node = node;
            }
        }
    return MAX_NODES;
}

int sweep_home(const struct sweep *sweep)
{
    const struct topology *topology = &sweep->job->layout.topology;
    const struct walked_task *task = &sweep->job->port.scratch->task;

    return nearest_node(topology->distance[topology->cpu_node[task->cpu % MAX_CPUS]],
                        topology->fast & task->allowed_nodes);
}

static bool must_pause(const struct sweep *sweep)
{
    return sweep->job->cancelled || host_thread_cpu_us() >= sweep->cpu_deadline_us;
}

static bool has_arrived(const struct sweep *sweep)
{
    const struct position *at = sweep->at, *until = sweep->until;

    return until &&
           (at->pid > until->pid || (at->pid == until->pid && at->address >= until->address));
}

/* Returns whether it got to the end of the process. */
static bool sweep_process(struct sweep *sweep, struct process *process)
{
    const struct probe_port *port = &sweep->job->port;
    AUTO_CLOSE int pid_fd = -1;
    AUTO_CLOSE int fd = -1;
    bool has_memory;

    sweep->job->inside = process->pid;
    has_memory = pages_has_memory(process->pid);
    if (has_memory && sweep->advises)
        pid_fd = pages_open_process(process->pid);
    sweep->pid_fd = pid_fd;
    if (has_memory)
        fd = walker_open(port, process->pid, sweep->at->address, sweep->stride, sweep->phase);
    else
        process->all_local = true;
    for (bool more = fd >= 0; more;) {
        bool go_on;

        more = walker_read(port, fd);
        go_on = sweep->batch(sweep, process);
        /* A batch that ends the sweep may not have been used up, so the next one starts with it. */
        if (!go_on)
            return false;
        sweep->at->address = port->scratch->cursor;
        if (more && (has_arrived(sweep) || must_pause(sweep)))
            return false;
    }
    if (sweep->process_done)
        sweep->process_done(sweep, process);
    return true;
}

bool sweep_run(struct sweep *sweep)
{
    for (size_t i = 0; i < sweep->job->space->process_count; i++) {
        struct process *process = &sweep->job->space->processes[i];

        if (process->pid < sweep->at->pid || (sweep->skip_all_local && process->all_local) ||
            !members_may_enter(sweep->job, process))
            continue;
        if (process->pid > sweep->at->pid)
            *sweep->at = (struct position){.pid = process->pid};
        if (has_arrived(sweep))
            return true;
        if (!sweep_process(sweep, process))
            return has_arrived(sweep);
        *sweep->at = (struct position){.pid = process->pid + 1};
        if (i + 1 < sweep->job->space->process_count && must_pause(sweep))
            return false;
    }
    return true;
}
