/* Holds the kernel settings that the orders name, so that they can be put back. */
#pragma once

#include "act/demotion.h"
#include "kernel/saved.h"
#include "orders.h"

/* Returns as saved_apply() does. */
int knobs_apply(struct saved *saved, struct demotion *demotion, const struct orders *orders,
                const struct readings *readings, char **ret_path);
