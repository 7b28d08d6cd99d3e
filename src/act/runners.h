/* Keeps track of the socket that each of a tenant's processes with hot memory runs on. */
#pragma once

#include "act/job.h"

/* NULL for a process that has not been looked at. */
const struct settling *runners_find(const struct workspace *space, pid_t pid);

/* Looks where a process has run since the last time. NULL is ENOMEM. */
const struct settling *runners_look(struct job *job, pid_t pid);

/* Forgets those that are no longer among the workspace's processes. */
void runners_prune(struct workspace *space);
