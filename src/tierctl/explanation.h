/* The text of `tierctl explain`, from a status alone. */
#pragma once

#include <stdio.h>

#include "status.h"

/* The tenant that `cgroup` counts for: itself, the nearest one above it, or other. */
const struct tenant_status *explanation_owner(const struct status *status, const char *cgroup);

/* A protection that holds the hot footprint with a margin, in whole MiB and within the bound. */
uint64_t explanation_suggest_protection(const struct tenant_status *tenant);

void explanation_print(const struct status *status, const struct tenant_status *tenant, FILE *out);
