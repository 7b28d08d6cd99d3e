/* The threads that run jobs. They are made as needed, up to MAX_WORKERS. */
#pragma once

#include "tierd/jobs/job.h"

struct workers;

struct workers *workers_new(struct probes *probes, struct history *history, int cgroup_root_fd);

/* Asks every running job to end soon. */
void workers_cancel(struct workers *workers);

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

/* The job that worker number `index` has not finished, or NULL. */
struct job *workers_job(const struct workers *workers, unsigned index);

/*
 * Notes which workers have used CPU time since the last call. On a busy host a job can be slow
 * without being blocked, so the functions below go by when a worker was last seen to be active.
 */
void workers_watch(struct workers *workers, uint64_t now_us);

/* When the worker that has this job was last active; UINT64_MAX if none has it. */
uint64_t workers_active_us(const struct workers *workers, const struct job *job);

/* For each worker that has stood still since `before_us`, the process that it is in; else 0. */
void workers_blocked_on(const struct workers *workers, uint64_t before_us,
                        pid_t ret_pids[MAX_WORKERS]);

/* How many running jobs were active at `since_us` or later. JOB_KINDS counts every kind. */
unsigned workers_running(const struct workers *workers, enum job_kind kind, uint64_t since_us);
