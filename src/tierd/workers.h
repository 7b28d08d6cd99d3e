/* The threads that run jobs. They are made as needed, up to MAX_WORKERS. */
#pragma once

#include "tierd/jobs/job.h"

struct workers;

struct workers *workers_new(struct probes *probes, struct history *history, int cgroup_root_fd);

/* Returns false, and frees nothing, if a worker is still blocked in a job after `wait_us`. */
bool workers_free(struct workers *workers, uint64_t wait_us);

/* Readable when a job has ended. */
int workers_fd(const struct workers *workers);

/* Makes sure that a worker is free, if it can. */
bool workers_reserve(struct workers *workers);

/* Only after workers_reserve() has returned true. */
void workers_start(struct workers *workers, struct job *job, uint64_t now_us);

/* A job that has ended, or NULL. */
struct job *workers_collect(struct workers *workers);

/* How many jobs are running that started at `since_us` or later. JOB_KINDS counts every kind. */
unsigned workers_running(const struct workers *workers, enum job_kind kind, uint64_t since_us);
