/* The runtimes' files are reached through PID 1, since a pod lacks them and the service hides
 * /home. */
#pragma once

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

struct host_path {
    char text[PATH_MAX];
};

static inline struct host_path host_path(const char *path)
{
    const char *root = access("/proc/1/root/", F_OK) == 0 ? "/proc/1/root" : "";
    struct host_path result;

    if (snprintf(result.text, sizeof(result.text), "%s%s", root, path) >= PATH_MAX)
        result.text[0] = '\0';
    return result;
}

#define HOST_PATH(path) (host_path(path).text)
