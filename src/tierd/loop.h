#pragma once

#include "tierd/daemon.h"

/* Runs the first tick, and has the event loop run the rest. Returns 0 or a negative errno. */
int loop_open(struct daemon *daemon);
