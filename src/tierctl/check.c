/* tierctl check: reads the configuration as tierd would, and prints it or its faults. */
#include <getopt.h>
#include <string.h>

#include "cleanup.h"
#include "config/config.h"
#include "tierctl/commands.h"

static int check(const char *path)
{
    AUTO_FREE char *errors = NULL;
    struct config *config;

    if (config_load(path, &config, &errors) < 0) {
        fputs(errors ?: "tierctl: out of memory\n", stderr);
        return EXIT_FAILURE;
    }
    config_print(config, stdout);

    /* After the settings, where they cannot scroll away. */
    fflush(stdout);
    for (char *rest = config->warnings; rest && *rest;)
        fprintf(stderr, "warning: %s\n", strsep(&rest, "\n"));
    if (config->policy_count == 0)
        fputs("note: there is no policy, so no tenant; add a .conf file to policy.d/\n", stderr);
    config_free(config);
    return EXIT_SUCCESS;
}

int command_check(int argc, char **argv)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'}, {0}};
    const char *path = NULL;

    for (int option; (option = getopt_long(argc, argv, "c:", options, NULL)) != -1;) {
        if (option != 'c')
            return EXIT_USAGE;
        path = optarg;
    }
    return optind == argc ? check(path) : EXIT_USAGE;
}
