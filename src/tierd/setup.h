/* The configuration in force, which is replaced whole or not at all. */
#pragma once

#include "act/marking.h"
#include "config/config.h"
#include "sense/roster.h"

struct setup {
    const char *path; /* as given; NULL for the default */
    bool observe;
    struct config *config;
    uint64_t failures;
    bool last_failed;
};

/* Takes over `config`, and frees it on failure. Then *ret_errors has the lines, or is NULL. */
int setup_adopt(struct setup *setup, struct config *config, struct roster *roster,
                struct marking *marking, char **ret_errors);

/* Reads the files again. Logs the result, and returns the control socket's reply. */
char *setup_reload(struct setup *setup, struct roster *roster, struct marking *marking);
