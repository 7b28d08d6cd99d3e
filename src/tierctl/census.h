/* Holds the policies against the cgroups that exist now, as the daemon would, without it. */
#pragma once

#include "config/config.h"
#include "tierctl/inquest.h"

struct census {
    bool *matched; /* for each pattern of each policy, in order. The caller frees it */
    bool *applies; /* for each policy: all its keys match one cgroup. In the same block */
    struct inquest inquest;
    unsigned tenants;
    uint64_t protection_bytes;
    unsigned uncontrolled;       /* tenants that have no memory controller */
    char uncontrolled_name[256]; /* the start of the path of one of them */
};

/* `local_fraction` is local capacity / (local + slow capacity), for `auto`. */
int census_take(int root_fd, const struct config *config, double local_fraction,
                struct census *ret);
