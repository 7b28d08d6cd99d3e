/* tierd's command line. */
#include <getopt.h>
#include <sys/auxv.h>

#include "cleanup.h"
#include "control_socket.h"
#include "tierd/restore.h"
#include "tierd/startup.h"

#define EXIT_USAGE 2
#define TUNABLES "GLIBC_TUNABLES"
#define USAGE "Usage: tierd [--config FILE] [--watch] [--observe] [--restore]\n"

static const char help[] = USAGE
    "\n"
    "Shares fast memory fairly among containers. Runs in the foreground, and logs to stderr.\n"
    "\n"
    "  --config FILE  read FILE, and the policy.d beside it (default " DEFAULT_CONFIG ")\n"
    "  --watch        reload whenever those files change\n"
    "  --observe      measure and report what would be done; move and set nothing\n"
    "  --restore      put back the settings that a killed tierd left changed, and exit\n"
    "  --help         show this\n"
    "  --version      show the version\n"
    "\n"
    "SIGHUP reloads the configuration. See tierd(8), tierd.conf(5) and tierctl.\n";

/* Status shows the path to other processes. Links stay as they are, for policy.d lies beside it. */
static char *absolute_path(const char *path)
{
    AUTO_FREE char *folder = *path == '/' ? NULL : getcwd(NULL, 0);
    char *result;

    return asprintf(&result, "%s%s%s", folder ? folder : "", folder ? "/" : "", path) < 0 ? NULL
                                                                                          : result;
}

/*
 * Each thread's cache of freed blocks pins pages all over the heap, so that the resident size
 * creeps up for hours. glibc takes this setting only as a program starts. An operator's own stands.
 */
static void restart_without_malloc_caches(char **argv)
{
    if (getenv(TUNABLES) || getauxval(AT_SECURE))
        return;
    if (setenv(TUNABLES, "glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0", 1) == 0)
        execv((const char *)getauxval(AT_EXECFN), argv);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"observe", no_argument, NULL, 'o'},
        {"restore", no_argument, NULL, 'r'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"watch", no_argument, NULL, 'w'},
        {},
    };
    AUTO_FREE char *config_path = NULL;
    bool observe = false, restore = false, watch = false;

    for (int option; (option = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            free(config_path);
            config_path = absolute_path(optarg);
            if (!config_path)
                return EXIT_FAILURE;
            break;
        case 'o':
            observe = true;
            break;
        case 'r':
            restore = true;
            break;
        case 'w':
            watch = true;
            break;
        case 'h':
            fputs(help, stdout);
            return EXIT_SUCCESS;
        case 'V':
            puts("tierd " TIERD_VERSION);
            return EXIT_SUCCESS;
        default:
            fputs(USAGE, stderr);
            return EXIT_USAGE;
        }
    }
    if (optind < argc || (observe && restore)) {
        fputs(optind < argc ? USAGE : "tierd: --observe sets nothing, so it cannot --restore\n",
              stderr);
        return EXIT_USAGE;
    }
    if (restore)
        return restore_run() ? EXIT_SUCCESS : EXIT_FAILURE;
    restart_without_malloc_caches(argv);
    return startup_run(config_path, observe, watch) ? EXIT_SUCCESS : EXIT_FAILURE;
}
