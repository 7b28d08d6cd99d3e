#include "kernel/walker.h"

#include <bpf/bpf.h>
#include <errno.h>

#include "cleanup.h"

/* Bounds one read over empty address space, and with it the hold on the mmap lock. */
#define STEPS_PER_READ 32768

int walker_open(const struct probe_port *port, pid_t pid, uint64_t address, unsigned stride,
                unsigned phase)
{
    union bpf_iter_link_info target = {.task.tid = (uint32_t)pid};
    LIBBPF_OPTS(bpf_link_create_opts, options, .iter_info = &target,
                .iter_info_len = sizeof(target));
    /* To the kernel, process 0 would mean every process. */
    AUTO_CLOSE int link =
        pid > 0 ? bpf_link_create(port->walk_fd, 0, BPF_TRACE_ITER, &options) : -1;
    struct scratch *scratch = port->scratch;

    scratch->cursor = address;
    scratch->stride = stride;
    scratch->phase = phase % stride;
    scratch->task = (struct walked_task){};
    return link < 0 ? link : bpf_iter_create(link);
}

static bool read_steps(const struct probe_port *port, int walk_fd, unsigned steps)
{
    struct scratch *scratch = port->scratch;
    char unused;

    scratch->steps_left = steps;
    scratch->run_count = scratch->entry_count = 0;
    scratch->hugetlb_private_bytes = scratch->hugetlb_shared_bytes = 0;
    scratch->segment = (struct segment){};
    scratch->directory_tag = 0;
    return read(walk_fd, &unused, 1) < 0 && errno == EAGAIN;
}

bool walker_read(const struct probe_port *port, int walk_fd)
{
    return read_steps(port, walk_fd, STEPS_PER_READ);
}

bool walker_run(int program_fd, uint64_t argument)
{
    LIBBPF_OPTS(bpf_test_run_opts, options, .ctx_in = &argument, .ctx_size_in = sizeof(argument));

    return bpf_prog_test_run_opts(program_fd, &options) == 0 && !options.retval;
}

void walker_reread(const struct probe_port *port, unsigned count)
{
    walker_run(port->reread_fd, count);
}

struct walked_task walker_look(const struct probe_port *port, pid_t pid)
{
    AUTO_CLOSE int fd = walker_open(port, pid, 0, 1, 0);

    if (fd >= 0)
        read_steps(port, fd, 0);
    return port->scratch->task;
}

void walker_describe(const struct probe_port *port, unsigned count)
{
    if (!count || walker_run(port->describe_fd, count))
        return;
    for (unsigned i = 0; i < count; i++)
        port->scratch->frames[i].slot = NO_SLOT;
}
