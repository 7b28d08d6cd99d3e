/* The threads that run jobs. They are made as needed. Only the loop calls these. */
#pragma once

#include "act/demotion.h"
#include "kernel/probes.h"
#include "orders.h"

struct workers;

/* NULL where memory or descriptors have run out. */
struct workers *workers_new(struct probes *probes, struct demotion *demotion, int cgroup_root_fd);

/* Sets the kernel's demotion, starts the new jobs, and asks the cancelled ones to end soon. */
void workers_obey(struct workers *workers, const struct orders *orders,
                  const struct readings *readings);

/* Readable when a job has ended. */
int workers_fd(const struct workers *workers);

/* The result of a job that has ended, which lasts until the next call of any of these; or NULL. */
const struct result *workers_collect(struct workers *workers);

void workers_read(const struct workers *workers, uint64_t now_us,
                  struct worker_reading readings[MAX_WORKERS]);

/* Asks every running job to end soon. Takes NULL. */
void workers_cancel(struct workers *workers);

/* Returns false, and frees nothing, if a worker is still blocked in a job after `wait_us`. */
bool workers_free(struct workers *workers, uint64_t wait_us);
