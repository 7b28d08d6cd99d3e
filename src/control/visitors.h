/* A page counts for the tenant that it is charged to, so whoever else maps it is scanned too. */
#pragma once

#include "control/tenant.h"

/* Makes the processes that a scan of `home` found known to the tenants whose pages they map. */
void visitors_introduce(const struct tenants *tenants, unsigned home,
                        const struct scan_result *result);
