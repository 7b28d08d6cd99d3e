/* The rows of `tierctl top`: their order and their bars. No terminal is involved. */
#pragma once

#include "status.h"

enum row_order {
    ORDER_NAME,
    ORDER_LOCAL,
    ORDER_SLOW,
    ORDER_OFFLOADED,
    ORDER_MOVES,
    ORDER_PRESSURE,
    ORDER_COUNT,
};

/* Names go up and figures go down, unless `reverse`. Ties go by name, with `other` last. */
void rows_sort(const struct tenant_status **rows, size_t count, enum row_order order, bool reverse);

/* A bar's cells are told apart by character, so that it reads the same without colour. */
#define BAR_LOCAL '#'
#define BAR_SLOW '='
#define BAR_OFFLOADED '.'
#define BAR_PROTECTION '|'
#define BAR_BOUND ']'

/* The bytes that a full bar stands for: the same for all rows, so that they compare. */
uint64_t rows_scale(const struct status *status);

/* Fills `width` cells and a final NUL. A bound beyond `scale` is not marked. */
void rows_bar(const struct tenant_status *tenant, uint64_t scale, unsigned width, char *ret_cells);
