/* tierctl: picks the command. */
#include <errno.h>
#include <langinfo.h>
#include <locale.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tierctl/commands.h"
#include "units.h"

static const struct command {
    const char *name;
    const char *synopsis;
    const char *summary;
    int (*run)(int argc, char **argv);
} commands[] = {
    {"status", "status [--json]", "Show where each tenant's memory is", command_status},
    {"top", "top", "Watch the tenants live", command_top},
    {"explain", "explain NAME", "Say what tierd does for a container, pod or cgroup",
     command_explain},
    {"check", "check [--config FILE]", "Check the configuration and print it", command_check},
    {"doctor", "doctor [--config FILE]", "Check this host and give remedies", command_doctor},
    {"reload", "reload", "Make tierd read its configuration again", command_reload},
};

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    return NULL;
}

static void print_help(FILE *out)
{
    fputs("Usage: tierctl COMMAND\n\nInspect and control tierd.\n\nCommands:\n", out);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        fprintf(out, "  %-24s%s\n", commands[i].synopsis, commands[i].summary);
    fputs("\nOptions:\n"
          "  -h, --help              Show this help\n"
          "      --version           Show the version\n",
          out);
}

static bool asks_for_help(const char *argument)
{
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    if (asks_for_help(argv[1])) {
        print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("tierctl " TIERD_VERSION);
        return EXIT_SUCCESS;
    }

    const struct command *command = find_command(argv[1]);

    if (!command) {
        fprintf(stderr, "tierctl: unknown command '%s'; try 'tierctl --help'\n", argv[1]);
        return EXIT_USAGE;
    }
    if (argc == 3 && asks_for_help(argv[2])) {
        printf("Usage: tierctl %s\n\n%s.\n", command->synopsis, command->summary);
        return EXIT_SUCCESS;
    }

    int status = command->run(argc - 1, argv + 1);

    if (status == EXIT_USAGE)
        fprintf(stderr, "Usage: tierctl %s\n", command->synopsis);
    return status;
}

int main(int argc, char **argv)
{
    /* Names are shown as UTF-8, so their widths must come from a UTF-8 locale. */
    if (!setlocale(LC_CTYPE, "") || strcmp(nl_langinfo(CODESET), "UTF-8") != 0)
        setlocale(LC_CTYPE, "C.UTF-8");

    int status = dispatch(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        fprintf(stderr, "tierctl: cannot write the output: %s\n", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
