/* tierctl reload */
#include <errno.h>
#include <string.h>

#include "cleanup.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"

int command_reload(int argc, char **argv)
{
    AUTO_FREE char *reason = NULL;

    (void)argv;
    if (argc != 1)
        return EXIT_USAGE;

    int r = client_reload(&reason);

    if (r == -EREMOTE) {
        fputs("tierctl: reload refused; the configuration in force is unchanged\n", stderr);
        for (char *rest, *line = strtok_r(reason, "\n", &rest); line;
             line = strtok_r(NULL, "\n", &rest))
            fprintf(stderr, "%s\n", line);
        return EXIT_FAILURE;
    }
    if (r < 0)
        return client_fail(r);
    puts("Configuration reloaded.");
    return EXIT_SUCCESS;
}
