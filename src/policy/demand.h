/* What a heat profile says about a tenant's need for local memory. */
#pragma once

#include "heat_profile.h"
#include "plan.h"

/* The bytes on one tier that are in use. */
uint64_t demand_bytes(const struct heat_profile *heat, unsigned node, enum tier tier);

/*
 * What to claim for a tenant that holds `usage` and has `in_use` on both tiers. The estimate for
 * lightly used pages is noisy, so within that noise the claim is what the tenant already holds.
 */
uint64_t demand_steadied(const struct heat_profile *heat, unsigned node, uint64_t in_use,
                         uint64_t usage);

/* The `bytes` of the coldest local, or of the hottest slow, pages among `classes`. */
struct selection demand_coldest(const struct heat_profile *heat, unsigned node, uint64_t bytes,
                                struct classes classes);
struct selection demand_hottest(const struct heat_profile *heat, unsigned node, uint64_t bytes,
                                struct classes classes);

/* Hot pages on other local nodes whose processes have settled on this one; and the hottest. */
uint64_t demand_astray_bytes(const struct heat_profile *heat, unsigned node);
struct selection demand_astray(const struct heat_profile *heat, unsigned node, uint64_t bytes);

/* The slow classes that are in use. */
struct classes demand_classes(const struct heat_profile *heat, unsigned node);
