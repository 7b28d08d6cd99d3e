/* A tenant's names: keeping them, and the one that people see. */
#pragma once

#include "identity.h"

struct name_text {
    char text[3 * (size_t)NAME_MAX_BYTES + sizeof("//@4294967295")];
};

/* "web-1", "shop/cart", "shop/cart/app", or "web-1@1000" for a user's; else "". Not yet safe. */
struct name_text names_short(const struct names *names);

/* That, in `room`; or else the cgroup, which is NULL for `other`. */
const char *names_shown(const struct names *names, const char *cgroup, struct name_text *room);

bool names_equal(const struct names *a, const struct names *b);

/* Replaces `to` with a copy, unless they are equal. False is ENOMEM, which loses some. */
bool names_assign(struct names *to, const struct names *from);
void names_release(struct names *names);
