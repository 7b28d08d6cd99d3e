/* Why the policies that select by name do not apply to a container or pod. */
#pragma once

#include "config/config.h"

/* A line for each such policy that comes after `in_force`, a path; for all, where that is NULL. */
void reasons_print(const struct config *config, const char *in_force, const char *cgroup,
                   const struct identity *identity, FILE *out);
