/* The cgroup v2 tree. Paths are below the root with no leading slash; the root itself is "". */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Opens the root of the v2 tree, which must have the memory controller. On failure returns a
 * negative errno and sets *ret_why to a static line with the cause and the remedy.
 */
int cgroup_open_root(const char **ret_why);

/* Opens a cgroup's folder. Returns -ENOENT if another cgroup than `id` now has that path. */
int cgroup_open(int root_fd, const char *path, uint64_t id);

/* Whether the cgroup `id` is known to have been removed. Any other failure gives false. */
bool cgroup_is_gone(int root_fd, const char *path, uint64_t id);

/* Returns false to leave out the cgroup's descendants. */
typedef bool cgroup_visitor(const char *path, uint64_t id, void *context);

/*
 * Visits each cgroup below `path`, parents first. One that vanishes meanwhile is passed over, and
 * the kernel may then list a sibling of it twice, or not at all.
 */
int cgroup_walk(int root_fd, const char *path, cgroup_visitor *visit, void *context);

/* The number of names in a path below the root. */
unsigned cgroup_depth(const char *path);
