/* Which nodes are local and which are slow. */
#pragma once

#include "machine.h"

/*
 * Takes the tiers from [tiers] where `host` gives them, else from the kernel's memory tiers, else
 * from the nodes that have no CPU. A listed node that has no memory yet is left out. On failure
 * returns a negative errno and sets *ret_why to a static line with the cause and the remedy.
 */
int topology_read(const struct host_settings *host, struct topology *ret, const char **ret_why);
