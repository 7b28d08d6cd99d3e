/* What work on pages costs on the machine that runs the model. */
#pragma once

#include "model.h"

/* Takes a few seconds, and touches only the memory of its own process. */
struct model_costs costs_measure(void);
