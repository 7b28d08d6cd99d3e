/* Tenants and clients that behave badly, or come in numbers that a script could not start. */
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "mischief.h"

static const struct command {
    const char *name;
    void (*run)(char **words);
    int word_count;
    const char *help;
} commands[] = {
    {"hold-lock", hold_lock, 2, "DEVICE KIB: fills KIB, then holds its mmap lock over a read"},
    {"hold-pages", hold_pages, 2, "DEVICE KIB: maps and dirties KIB, and starts writing it back"},
    {"crowd", crowd, 3, "PREFIX COUNT KIB: a process with KIB in each new cgroup PREFIX0..."},
    {"churn", churn, 3, "PREFIX COUNT PAUSE_MS: COUNT short-lived cgroups, each with a process"},
    {"litter", litter, 3, "PREFIX FILES COUNT: COUNT removed cgroups, each with a file of 32 KiB"},
    {"throng", throng, 2, "COUNT KIB: COUNT more processes that map the same KIB"},
    {"sprawl", sprawl, 4,
     "PREFIX CGROUPS PROCESSES GIB: and page tables for GIB, in many mappings"},
    {"reuse", reuse, 3, "FROM TO ROUNDS: a pid goes to the cgroup TO while its pages are moving"},
    {"successor", successor, 0, "(run by reuse)"},
    {"idle-clients", idle_clients, 2, "COUNT PAUSE_MS: connects to tierd, and never reads"},
    {"pester", pester, 2, "COUNT READ: COUNT clients ask for the status without end; 1 reads it"},
    {"fragment", fragment, 1,
     "MIB: takes that much memory, and keeps a page of each 256 KiB for good"},
    {"fault", fault, 1, "KIB: maps, fills and unmaps that much, without end"},
    {"send", send_request, 1, "TEXT: sends it to tierd as it is, and prints the answer"},
};

int main(int argc, char **argv)
{
    sigset_t term;

    sigemptyset(&term);
    sigaddset(&term, SIGTERM);
    sigprocmask(SIG_BLOCK, &term, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (argc == commands[i].word_count + 2 && strcmp(argv[1], commands[i].name) == 0) {
            commands[i].run(argv + 2);
            return EXIT_SUCCESS;
        }
    }
    fputs("usage: mischief COMMAND...\n"
          "Those that stay print `ok` when they are ready, and check their data on SIGTERM.\n",
          stderr);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        fprintf(stderr, "  %s %s\n", commands[i].name, commands[i].help);
    return 2;
}
