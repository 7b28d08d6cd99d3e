/* A runtime's file that tierd cannot see is sought through PID 1: a pod has none, the service no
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
    const char *root =
        access(path, F_OK) < 0 && access("/proc/1/root/", F_OK) == 0 ? "/proc/1/root" : "";
    struct host_path result;

    if (snprintf(result.text, sizeof(result.text), "%s%s", root, path) >= PATH_MAX)
        result.text[0] = '\0';
    return result;
}

#define HOST_PATH(path) (host_path(path).text)
