/* Starting and ending processes. */
#include <fcntl.h>
#include <linux/sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mischief.h"

uint64_t number(const char *word)
{
    char *end;
    uint64_t value = strtoull(word, &end, 10);

    if (end == word || *end)
        errx(1, "%s is not a number", word);
    return value;
}

void say_ready(void)
{
    puts("ok");
    fflush(stdout);
}

/* A write to cgroup.procs would wait for an RCU grace period each time. */
pid_t fork_into(const char *cgroup, pid_t wanted)
{
    int fd = open(cgroup, O_RDONLY | O_DIRECTORY);
    struct clone_args arguments = {
        .flags = CLONE_INTO_CGROUP,
        .exit_signal = SIGCHLD,
        .set_tid = wanted ? (uintptr_t)&wanted : 0,
        .set_tid_size = wanted ? 1 : 0,
        .cgroup = (unsigned)fd,
    };
    long pid = fd < 0 ? -1 : syscall(SYS_clone3, &arguments, sizeof(arguments));

    if (pid < 0)
        err(1, "starting a process in %s", cgroup);
    close(fd);
    return (pid_t)pid;
}

void reap(pid_t pid)
{
    int status = -1;

    if (waitpid(pid, &status, 0) < 0 || status != 0)
        errx(1, "process %d ended with wait status %#x", pid, status);
}

bool await_term(uint64_t us)
{
    struct timespec limit = {.tv_sec = (time_t)(us / SEC), .tv_nsec = (long)(us % SEC * 1000)};
    sigset_t term;

    sigemptyset(&term);
    sigaddset(&term, SIGTERM);
    return sigtimedwait(&term, NULL, &limit) == SIGTERM;
}

void await_end(void)
{
    while (!await_term(3600 * SEC))
        ;
}
