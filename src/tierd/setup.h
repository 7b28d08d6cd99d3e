/* The configuration in force, which is replaced whole or not at all. */
#pragma once

#include "act/marking.h"
#include "config/config.h"
#include "sense/roster.h"

#define WATCH_US SEC /* far longer than the kubelet takes to swap a ConfigMap's links */

struct setup {
    const char *path; /* as given; NULL for the default */
    bool observe, watch;
    struct config *config;
    uint64_t failures;
    bool last_failed;
    uint64_t seen_stamp, tried_stamp; /* of the files: at the last look, and the last reload */
};

/* Takes over `config`, and frees it on failure. Then *ret_errors has the lines, or is NULL. */
int setup_adopt(struct setup *setup, struct config *config, struct roster *roster,
                struct marking *marking, char **ret_errors);

/* Reads the files again. Logs the result, and returns the control socket's reply. */
char *setup_reload(struct setup *setup, struct roster *roster, struct marking *marking);

/* Call every WATCH_US. Whether the files have changed, and then stayed as they are. */
bool setup_has_changed(struct setup *setup);
