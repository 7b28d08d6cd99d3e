#include "tierctl/rows.h"

#include <stdlib.h>
#include <string.h>

#include "tierctl/cells.h"
#include "units.h"

struct sorting {
    enum row_order order;
    bool reverse;
};

static uint64_t sort_key(const struct tenant_status *tenant, enum row_order order)
{
    switch (order) {
    case ORDER_LOCAL:
        return tenant->local_bytes;
    case ORDER_SLOW:
        return tenant->slow_bytes;
    case ORDER_OFFLOADED:
        return tenant->offloaded_bytes;
    case ORDER_MOVES:
        return add_sat(tenant->promote_rate, tenant->demote_rate);
    case ORDER_PRESSURE:
        return scale_u64(UINT32_MAX, tenant->pressure);
    default:
        return 0;
    }
}

static int compare(const void *left, const void *right, void *context)
{
    const struct sorting *sorting = context;
    const struct tenant_status *a = *(const struct tenant_status *const *)left;
    const struct tenant_status *b = *(const struct tenant_status *const *)right;
    uint64_t key_a = sort_key(a, sorting->order), key_b = sort_key(b, sorting->order);
    struct name_text name_a, name_b;
    int result = (key_a < key_b) - (key_a > key_b);

    if (result == 0)
        result = a->cgroup && b->cgroup
                     ? strcmp(cell_full_name(a, &name_a), cell_full_name(b, &name_b))
                     : !a->cgroup - !b->cgroup;
    return sorting->reverse ? -result : result;
}

void rows_sort(const struct tenant_status **rows, size_t count, enum row_order order, bool reverse)
{
    qsort_r(rows, count, sizeof(const struct tenant_status *), compare,
            &(struct sorting){order, reverse});
}

uint64_t rows_scale(const struct status *status)
{
    uint64_t largest = 1, bound = 0;

    for (size_t i = 0; i <= status->tenant_count; i++) {
        const struct tenant_status *tenant = cell_tenant(status, i);
        uint64_t resident = add_sat(tenant->local_bytes, tenant->slow_bytes);

        largest = max_u64(largest, add_sat(resident, tenant->offloaded_bytes));
        largest = max_u64(largest, tenant->lower_protection_bytes);
    }
    /* A bound far over all usage would squeeze every bar into its first cell. */
    for (size_t i = 0; i < status->tenant_count; i++)
        if (status->tenants[i].upper_bound_bytes / 2 <= largest)
            bound = max_u64(bound, status->tenants[i].upper_bound_bytes);
    return max_u64(largest, bound);
}

/* Rounds up, so that a small tenant still shows. */
static size_t cells_for(uint64_t bytes, uint64_t scale, unsigned width)
{
    return width - mul_div(sub_sat(scale, bytes), width, scale);
}

void rows_bar(const struct tenant_status *tenant, uint64_t scale, unsigned width, char *ret_cells)
{
    uint64_t resident = add_sat(tenant->local_bytes, tenant->slow_bytes);
    size_t protection = cells_for(tenant->lower_protection_bytes, scale, width);
    size_t bound = cells_for(tenant->upper_bound_bytes, scale, width);

    memset(ret_cells, ' ', width);
    memset(ret_cells, BAR_OFFLOADED,
           cells_for(add_sat(resident, tenant->offloaded_bytes), scale, width));
    memset(ret_cells, BAR_SLOW, cells_for(resident, scale, width));
    memset(ret_cells, BAR_LOCAL, cells_for(tenant->local_bytes, scale, width));
    if (protection > 0)
        ret_cells[protection - 1] = BAR_PROTECTION;
    if (tenant->upper_bound_bytes <= scale && width > 0)
        ret_cells[sub_sat(bound, 1)] = BAR_BOUND;
    ret_cells[width] = '\0';
}
