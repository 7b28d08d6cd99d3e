/* Keeps the mark on the interface that swap traffic leaves by, as routes and links come and go. */
#pragma once

#include "kernel/mark.h"
#include "status.h"

/* Zero to start. */
struct marking {
    struct mark *mark;       /* NULL while it is off, or there is no way to the target */
    uint64_t packets_before; /* by the marks before this one */
    int route_error, open_error;
};

/*
 * Puts the mark where the route leads now, afresh if the settings are `changed`. With no route it
 * marks nothing, and sets route_error. Fails as mark_open() does: then changed settings change
 * nothing, and otherwise only the first of several like failures has a *ret_why.
 */
int marking_follow(struct marking *marking, const struct network_settings *network, bool changed,
                   char **ret_why);

/* Sets the mark for the next few seconds, and tells in the status what is marked. */
void marking_renew(const struct marking *marking, uint8_t dscp, struct status *status);
