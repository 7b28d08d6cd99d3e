/*
 * Closes PSI triggers off the loop. The kernel waits for an RCU grace period for each, which for a
 * reload of hundreds of tenants adds up to many seconds.
 */
#pragma once

#include <stddef.h>
#include <systemd/sd-event.h>

/* Zero to start. */
struct closer {
    int *fds; /* ends with -1 */
    size_t count;
};

/* Takes the descriptor from an I/O source that owns it, if there is memory. Takes NULL. */
void closer_take(struct closer *closer, sd_event_source *source);

/* Closes them all on a thread of their own. The sources must be gone by now. */
void closer_start(struct closer *closer);
