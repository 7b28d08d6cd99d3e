/* Remembers the moves that failed, by node, so that they are not tried again and again. */
#pragma once

#include "control/tenant.h"
#include "snapshot.h"

/* Takes in a job's result. `usage_bytes` is what the tenant had on the node when it started. */
void setbacks_note(struct setbacks *setbacks, const struct move_request *request,
                   uint64_t usage_bytes, const struct result *result);

/* Tells the policy what is not worth an order now. */
void setbacks_view(const struct setbacks *setbacks, uint64_t now_us, struct tenant_snapshot *view);

/* Whether the last try at demoting from some node failed. */
bool setbacks_bar_demotion(const struct setbacks *setbacks);

/* What has kept demotion from working for a while, or OBSTACLE_NONE. */
enum obstacle setbacks_obstacle(const struct tenant *tenant, uint64_t now_us);
