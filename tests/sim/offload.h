#pragma once

#include <stdbool.h>

#include "model.h"

/* Prints a table of offload at the default rates. Returns whether it met its targets. */
bool report_offload(struct model_costs costs);
