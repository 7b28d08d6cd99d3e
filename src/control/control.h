/*
 * The controller takes every decision. It has no I/O, clock, thread or global, and keeps no pointer
 * into what it is given, so the daemon and the model differ only in who answers its orders.
 */
#pragma once

#include "orders.h"

struct control;

/* With `observe` it plans as ever, but orders only scans. NULL is ENOMEM. */
struct control *control_new(bool observe);
void control_free(struct control *control);

/* In a tick, between reading the usage and control_step(): what else is worth reading now. */
void control_ask(const struct control *control, const struct readings *readings,
                 struct questions *ret);

/* Leaves the parts of *ret that this occasion does not renew as they are. The first is a tick. */
void control_step(struct control *control, const struct readings *readings, struct orders *ret);

/* Takes one result for each job that was ordered, however late. A step should follow. */
void control_done(struct control *control, const struct result *result);

/*
 * After a tick with these readings: what it knows, and why it acts as it does. `tenants` has room
 * for all but `other`. The status points into it, and into the readings.
 */
void control_describe(const struct control *control, const struct readings *readings,
                      struct tenant_status *tenants, struct status *ret);
