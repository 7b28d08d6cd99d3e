/* Makes the daemon's parts, runs its loop, and takes them down again. */
#pragma once

#include <stdbool.h>

/*
 * Runs until SIGTERM or SIGINT, and then restores what it changed. NULL is the default file. Logs
 * what goes wrong, and returns whether all went well.
 */
bool startup_run(const char *config_path, bool observe, bool watch);
