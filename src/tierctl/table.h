/* The table that `tierctl status` prints. */
#pragma once

#include <stdio.h>

#include "status.h"

#define TABLE_COLUMNS 100

void table_print(const struct status *status, FILE *out);
