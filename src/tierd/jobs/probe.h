/* A probe: the pass that only looks for idle slow pages that have come into use. */
#pragma once

#include "tierd/jobs/sweep.h"

/* Adds what it finds in a batch to the outcome, scaled up for the tables that were skipped. */
bool probe_batch(struct sweep *sweep, struct process *process);
