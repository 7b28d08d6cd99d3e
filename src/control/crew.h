/*
 * Which worker has which job, and what to do when one blocks. A job that stays blocked is
 * abandoned: its tenant goes on with new jobs, which shun the process that the worker is blocked
 * on. Otherwise one stuck process would let a tenant keep all the local memory that it likes.
 */
#pragma once

#include "control/tenant.h"

struct crew {
    struct assignment jobs[MAX_WORKERS];
};

/* Notes which workers have used the CPU, and cancels jobs that take too long. */
void crew_watch(struct crew *crew, const struct worker_reading seen[MAX_WORKERS], uint64_t now_us);

/* Abandons a job that has been blocked for too long, and returns its tenant; or NULL. */
struct tenant *crew_abandon(struct crew *crew, uint64_t now_us);

/* Whether there is a worker to spare for a job of this kind. */
bool crew_has_room(const struct crew *crew, enum job_kind kind, uint64_t now_us);

/* Only if there is room. Fills in the part of the order that all kinds share. */
struct assignment *crew_start(struct crew *crew, struct tenant *tenant, enum job_kind kind,
                              uint64_t now_us);

/* Frees the worker. Returns the tenant that waits for the result, or NULL if none does. */
struct tenant *crew_finish(struct assignment *job);

/* The tenant is about to be freed. */
void crew_forget(struct crew *crew, const struct tenant *tenant);

uint32_t crew_cancelled(const struct crew *crew);
unsigned crew_count_blocked(const struct crew *crew, uint64_t now_us);

/* Whether the tenant blocks a worker. */
bool crew_blames(const struct tenant *tenant, uint64_t now_us);
