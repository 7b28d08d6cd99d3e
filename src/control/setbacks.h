/* Remembers the moves that failed, by node, so that they are not tried again and again. */
#pragma once

#include "control/tenant.h"
#include "snapshot.h"

void setbacks_note(struct setbacks *setbacks, const struct move_request *request,
                   const struct move_outset *outset, const struct result *result);

/* Tells the policy what is not worth an order now. */
void setbacks_view(const struct tenant *tenant, uint64_t now_us, struct tenant_snapshot *view);

/* Whether the last try at demoting from some node failed. */
bool setbacks_bar_demotion(const struct setbacks *setbacks);

/* What has kept demotion from working for a while, or OBSTACLE_NONE. */
enum obstacle setbacks_obstacle(const struct tenant *tenant, uint64_t now_us);
