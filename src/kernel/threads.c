#include "kernel/threads.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/pages.h"
#include "kernel/parse.h"

#define MOST_THREADS 4096 /* a judgement: some 50 ms of reading */

void threads_read(pid_t pid, const struct topology *topology, uint32_t ret_ticks[MAX_NODES])
{
    char path[NAME_MAX + sizeof("/stat")];
    AUTO_CLOSEDIR DIR *dir = NULL;
    const struct dirent *entry;

    memset(ret_ticks, 0, MAX_NODES * sizeof(*ret_ticks));
    snprintf(path, sizeof(path), "/proc/%d/task", pid);
    dir = opendir(path);
    for (unsigned count = 0; dir && count < MOST_THREADS && (entry = readdir(dir)); count++) {
        AUTO_FREE char *text = NULL;
        uint64_t ticks, cpu;

        snprintf(path, sizeof(path), "%s/stat", entry->d_name);
        if (*path != '.' && file_read(dirfd(dir), path, &text) == 0 &&
            parse_task_stat(text, &ticks, &cpu))
            ret_ticks[topology->cpu_node[cpu % MAX_CPUS] % MAX_NODES] += (uint32_t)ticks;
    }
}

pid_t threads_find_live(pid_t pid)
{
    AUTO_CLOSEDIR DIR *dir = NULL;
    const struct dirent *entry;
    struct stat st;
    char path[32];

    /* The folder has two links, and one for each thread. Kernel threads end here. */
    snprintf(path, sizeof(path), "/proc/%d/task", pid);
    if (stat(path, &st) < 0 || st.st_nlink <= 3)
        return 0;
    for (dir = opendir(path); dir && (entry = readdir(dir));) {
        pid_t tid = (pid_t)strtol(entry->d_name, NULL, 10);

        if (tid > 0 && pages_has_memory(tid))
            return tid;
    }
    return 0;
}
