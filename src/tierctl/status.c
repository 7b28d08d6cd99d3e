/* tierctl status [--json] */
#include <string.h>

#include "cleanup.h"
#include "report/report.h"
#include "tierctl/client.h"
#include "tierctl/commands.h"
#include "tierctl/table.h"

int command_status(int argc, char **argv)
{
    bool as_json = argc == 2 && strcmp(argv[1], "--json") == 0;
    AUTO_FREE char *json = NULL;
    struct status *status = NULL;

    if (argc != 1 && !as_json)
        return EXIT_USAGE;

    int r = as_json ? client_json(&json) : client_status(&status);

    if (r < 0)
        return client_fail(r);
    if (as_json)
        fputs(json, stdout);
    else
        table_print(status, stdout);
    report_free(status);
    return EXIT_SUCCESS;
}
