/* The daemon's two ways to run. Each logs what goes wrong and returns whether all went well. */
#pragma once

#include <stdbool.h>

/* Runs until SIGTERM or SIGINT, and then restores what it changed. NULL is the default file. */
bool startup_run(const char *config_path, bool observe);

/* Restores what a daemon that was killed left changed. */
bool startup_restore(void);
