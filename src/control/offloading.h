/* Offload by pressure: one step of the TMO paper's size in each interval. */
#pragma once

#include "control/swap_room.h"

/* Takes the next step if the pressure has just been measured. */
void offloading_decide(struct swap_room *room, const struct host *host, struct tenant *tenant);

/* What is left of this interval's step. */
uint64_t offloading_wanted_bytes(const struct offloading *offload);

/* Its PSI trigger has fired, which ends the step and skips the next. */
void offloading_stalled(struct tenant *tenant);

/* `tried` is false for a job that had nothing to ask, had to wait, or was cancelled. */
void offloading_conclude(struct offloading *offload, struct attempt attempt, bool tried,
                         bool waiting);
