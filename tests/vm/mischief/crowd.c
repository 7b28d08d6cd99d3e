/* Many cgroups, processes and mappings. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "mischief.h"

/* So many are alive at a time, which gives tierd time to start on each. Names come round again. */
#define CHURN_WINDOW 24

struct cgroup_path {
    char text[PATH_MAX];
};

static struct cgroup_path numbered(const char *prefix, uint64_t index)
{
    struct cgroup_path path;

    snprintf(path.text, sizeof(path.text), "%s%ju", prefix, (uintmax_t)index);
    return path;
}

static void make_cgroup(const char *prefix, uint64_t index)
{
    if (mkdir(numbered(prefix, index).text, 0755) < 0)
        err(1, "%s", numbered(prefix, index).text);
}

static pid_t start_resident(const char *prefix, uint64_t index, uint64_t bytes)
{
    pid_t pid = fork_into(numbered(prefix, index).text, 0);

    if (!pid)
        memory_reside(bytes);
    return pid;
}

static void end_resident(pid_t pid)
{
    kill(pid, SIGTERM);
    reap(pid);
}

static void stay_with(pid_t *pids, uint64_t count)
{
    say_ready();
    await_end();
    for (uint64_t i = 0; i < count; i++)
        end_resident(pids[i]);
    free(pids);
}

void crowd(char **words)
{
    uint64_t count = number(words[1]);
    pid_t *pids = must_allocate(count, sizeof(*pids));

    for (uint64_t i = 0; i < count; i++) {
        make_cgroup(words[0], i);
        pids[i] = start_resident(words[0], i, number(words[2]) * KIB);
    }
    stay_with(pids, count);
}

static void vacate(const char *prefix, uint64_t place, pid_t pid)
{
    if (!pid)
        return;
    end_resident(pid);
    if (rmdir(numbered(prefix, place).text) < 0)
        err(1, "%s", numbered(prefix, place).text);
}

void churn(char **words)
{
    uint64_t count = number(words[1]), pause_us = number(words[2]) * MSEC;
    pid_t pids[CHURN_WINDOW] = {};

    say_ready();
    for (uint64_t i = 0; i < count && !await_term(pause_us); i++) {
        uint64_t place = i % CHURN_WINDOW;

        vacate(words[0], place, pids[place]);
        make_cgroup(words[0], place);
        /* Most are small, to be quick. */
        pids[place] = start_resident(words[0], place, i % 50 ? 16 * KIB : 4 * MIB);
    }
    for (uint64_t place = 0; place < CHURN_WINDOW; place++)
        vacate(words[0], place, pids[place]);
}

void litter(char **words)
{
    for (uint64_t i = 0; i < number(words[2]); i++) {
        pid_t pid;

        make_cgroup(words[0], 0);
        if (!(pid = fork_into(numbered(words[0], 0).text, 0))) {
            int fd = open(numbered(words[1], i).text, O_WRONLY | O_CREAT, 0600);

            _exit(fd < 0 || posix_fallocate(fd, 0, 32 * KIB) != 0);
        }
        reap(pid);
        if (rmdir(numbered(words[0], 0).text) < 0)
            err(1, "%s", numbered(words[0], 0).text);
    }
}

void throng(char **words)
{
    uint64_t count = number(words[0]), bytes = number(words[1]) * KIB;
    pid_t *pids = must_allocate(count, sizeof(*pids));

    memory_fill(bytes);
    for (uint64_t i = 0; i < count; i++) {
        if ((pids[i] = fork()) < 0)
            err(1, "fork");
        if (!pids[i]) {
            await_end();
            _exit(0);
        }
    }
    stay_with(pids, count);
    memory_check(bytes);
}

/* A page table and two mappings for each 2 MiB, which cost the tenant no pages. */
static void map_sparsely(uint64_t bytes)
{
    char *base = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (base == MAP_FAILED || madvise(base, bytes, MADV_NOHUGEPAGE) < 0)
        err(1, "mmap");
    for (uint64_t offset = 0; offset < bytes; offset += HUGE_PAGE) {
        (void)*(volatile char *)(base + offset);
        if (mprotect(base + offset + PAGE, PAGE, PROT_NONE) < 0)
            err(1, "mprotect");
    }
}

void sprawl(char **words)
{
    uint64_t cgroups = number(words[1]), processes = number(words[2]);
    pid_t *pids = must_allocate(processes, sizeof(*pids));

    for (uint64_t i = 0; i < cgroups; i++)
        make_cgroup(words[0], i);
    for (uint64_t i = 0; i < processes; i++)
        pids[i] = start_resident(words[0], i, 16 * KIB);
    map_sparsely(number(words[3]) * GIB);
    stay_with(pids, processes);
}
