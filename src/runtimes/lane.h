/*
 * A thread that asks one runtime, or reads one user's files, so that one that hangs holds up no
 * other. None of these calls waits for it.
 */
#pragma once

#include "runtimes/place.h"

struct lane;
struct inquiry;

/* It adds to the eventfd `news_fd` when it has news. A user's lane takes little CPU time. */
struct lane *lane_open(int news_fd, bool is_users);

/* Its thread frees it, and all its inquiries. */
void lane_close(struct lane *lane);

/* Why it has long been unable to ask, as a negative errno; or 0. */
int lane_error(const struct lane *lane);

/* It asks until it has an answer, and again when the container may have been renamed. */
struct inquiry *lane_inquire(struct lane *lane, const struct place *place);

/* An identity that is new since the last call, for identity_free(); or NULL. */
struct identity *inquiry_take(struct inquiry *inquiry);
void inquiry_drop(struct inquiry *inquiry);
