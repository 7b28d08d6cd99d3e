/* Marks packets to the swap target with a DSCP, by a BPF program on the way out. */
#pragma once

#include "settings.h"

struct mark;

/* The index of the interface that packets to the target leave by, or a negative errno. */
int mark_find_interface(const struct network_settings *settings);

/*
 * Starts marking. On failure returns a negative errno and, in *ret_why, one line with the cause
 * and the remedy, which the caller frees.
 */
int mark_open(const struct network_settings *settings, int ifindex, struct mark **ret_mark,
              char **ret_why);

int mark_interface(const struct mark *mark);

/* Sets the mark for the next few seconds. Unless it is renewed, packets then pass untouched. */
void mark_renew(struct mark *mark, uint8_t dscp);

uint64_t mark_packet_count(const struct mark *mark);

/* Stops marking and removes what mark_open() added. Takes NULL. */
void mark_close(struct mark *mark);
