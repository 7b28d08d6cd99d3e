/*
 * Offload starts after a few seconds' watching, when pages that are used less often than that still
 * look unused. Those mostly lie near others that are in use. So until tierd knows better, it takes
 * the middle of the longest stretch of addresses in which hardly any use has been seen.
 */
#pragma once

#include "act/job.h"

/* Has the next search for cold pages begin so that it takes `bytes` from there. */
void stretch_aim(struct job *job, uint64_t bytes);
