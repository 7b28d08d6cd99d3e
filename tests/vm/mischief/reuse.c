/*
 * While a process's pages are being demoted, its pid comes to mean another address space in another
 * cgroup: by exit and reuse, and by exec, in turn. The successor's pages must all stay on node 0.
 */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "mischief.h"

#define BYTES (48 * MIB)
#define DEADLINE_SECONDS 20
#define WATCH_US (700 * MSEC)

void successor(char **words)
{
    uint64_t moved;

    (void)words;
    memory_fill(BYTES);
    usleep(WATCH_US);
    moved = memory_off_node(BYTES, 0);
    if (moved)
        errx(1, "%ju bytes of the pid's new owner were moved", (uintmax_t)moved);
    memory_check(BYTES);
}

static void await_demotion(void)
{
    uint64_t start = now_ns();

    memory_fill(BYTES);
    while (!memory_off_node(BYTES, 0)) {
        if (seconds_since(start) > DEADLINE_SECONDS)
            errx(1, "nothing was demoted");
        usleep(20 * MSEC);
    }
    memory_check(BYTES);
}

static _Noreturn void become_successor(void)
{
    execl("/proc/self/exe", "mischief", "successor", NULL);
    err(1, "exec");
}

static void enter(const char *cgroup)
{
    char path[PATH_MAX];
    FILE *file;

    snprintf(path, sizeof(path), "%s/cgroup.procs", cgroup);
    file = fopen(path, "we");
    if (!file || fputs("0", file) < 0 || fclose(file) != 0)
        err(1, "%s", path);
}

void reuse(char **words)
{
    for (uint64_t round = 0; round < number(words[2]); round++) {
        bool by_exec = round % 2;
        pid_t pid = fork_into(words[0], 0);

        if (!pid) {
            await_demotion();
            if (!by_exec)
                _exit(0);
            enter(words[1]);
            become_successor();
        }
        reap(pid);
        if (by_exec)
            continue;
        if (!fork_into(words[1], pid))
            become_successor();
        reap(pid);
    }
}
