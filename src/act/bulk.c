#include "act/bulk.h"

#include "act/job.h"
#include "kernel/pages.h"
#include "kernel/tlb.h"

struct target {
    pid_t pid;
    int pid_fd;
    struct bulk_clear bulk;
};

static bool clear_refs(void *context)
{
    const struct target *target = context;

    return !(target->bulk.anonymous || target->bulk.file) ||
           pages_clear_accessed(target->pid, target->pid_fd, target->bulk.anonymous,
                                target->bulk.file);
}

void bulk_clear(struct job *job, pid_t pid, int pid_fd, struct bulk_clear bulk, bool prompt)
{
    struct tlb_target flush = {&job->port, pid, pid_fd, bulk.anchor, prompt};

    job->inside = pid;
    if (bulk.anonymous || bulk.file || bulk.unflushed)
        job->result.walk_cpu_us +=
            tlb_flush_after(&flush, clear_refs, &(struct target){pid, pid_fd, bulk});
}
