/* Clears the accessed bits that advice cannot reach, a whole process at a time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct job;

struct bulk_clear {
    bool anonymous, file;
    bool unflushed;  /* ageing or DAMON has cleared some already, and not flushed them */
    uint64_t anchor; /* for tlb_flush_after(), or 0 */
};

/* `prompt` spends more CPU time, to return as soon after the clearing as can be. */
void bulk_clear(struct job *job, pid_t pid, int pid_fd, struct bulk_clear bulk, bool prompt);
