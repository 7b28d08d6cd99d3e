/*
 * tierd's filter on an interface's egress. All that is needed to take it off again is kept in the
 * filter itself, so a later run needs no saved state. Errors are negative errnos.
 */
#pragma once

#include <stdint.h>

struct mark_filter {
    int ifindex;
    uint32_t handle;
    uint16_t priority;
};

/* Gives -EBUSY where an `ingress` qdisc, which has no egress side, holds the hook. */
int mark_filter_attach(int ifindex, int program_fd, struct mark_filter *ret);

/* Also removes the clsact qdisc, if tierd added it and nobody else has a filter there. */
int mark_filter_detach(const struct mark_filter *filter);

/* Detaches tierd's filters from every interface, as one that was killed leaves them. */
int mark_filter_detach_all(void);
