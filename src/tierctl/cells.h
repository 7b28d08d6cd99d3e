/* The pieces of text that `status`, `top` and `explain` have in common. */
#pragma once

#include "status.h"
#include "text/names.h"

#define STATE_COLUMNS 10

struct line_text {
    char text[100];
};

/* What its runtime calls it, or else its cgroup. The result may lie in `room`. */
const char *cell_full_name(const struct tenant_status *tenant, struct name_text *room);

/* That name, made safe, in exactly `columns` columns. The caller frees it. */
char *cell_name(const struct tenant_status *tenant, unsigned columns);

/* A word or two for what matters most about a tenant now. */
const char *cell_state(const struct tenant_status *tenant);

/* Whether the tenant's obstacle is a fault, rather than its policy at work. */
bool cell_in_trouble(const struct tenant_status *tenant);

struct line_text cell_host(const struct status *status);
struct line_text cell_node(const struct node_status *node);

uint64_t cell_total(const uint64_t by_mover[MOVER_COUNT]);

/* The tenants in order, then `other` at index tenant_count. */
static inline const struct tenant_status *cell_tenant(const struct status *status, size_t index)
{
    return index < status->tenant_count ? &status->tenants[index] : &status->other;
}
