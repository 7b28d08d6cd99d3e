/* One file's bytes to settings. No I/O; any input is safe. */
#pragma once

#include "config/config.h"
#include "config/messages.h"

/* What the files of one configuration have brought so far. */
struct findings {
    struct messages errors, warnings;
    size_t patterns;
};

/* Fills in the host's settings from the bytes of config->path. */
void settings_file_host(const char *bytes, size_t size, struct config *config,
                        struct findings *findings);

/* Fills in a policy from the bytes of policy->path. A file of only comments gives no pattern. */
void settings_file_policy(const char *bytes, size_t size, struct policy *policy,
                          struct findings *findings);
