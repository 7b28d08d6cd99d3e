/* Keeps the roster in step with the cgroup tree and the policies. */
#pragma once

#include "config/config.h"
#include "sense/roster.h"

/* Notes in the readings whether the tree has changed, and returns whether a walk is wanted. */
bool discovery_check(const struct roster *roster);

void discovery_walk(struct roster *roster, const struct config *config);

/* Matches the tenants again if a runtime has named or renamed something, and asks for a walk. */
void discovery_take_names(struct roster *roster, const struct config *config);

/* Why a runtime that has containers cannot be asked, as a negative errno; or 0. */
int discovery_runtime_error(const struct roster *roster, const char **ret_name);

/* Matches every tenant again, and walks. The old configuration may then be freed. */
void discovery_rematch(struct roster *roster, const struct config *config);
