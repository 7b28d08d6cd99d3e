/* What the runtimes have said of each cgroup so far. For the loop: nothing here waits for them. */
#pragma once

#include <stdint.h>

#include "runtimes/place.h"

struct directory;

/* NULL where there is no memory or descriptor. */
struct directory *directory_new(int cgroup_root_fd);
void directory_free(struct directory *directory);

/* Readable when there is news, until directory_quiet(). */
int directory_fd(const struct directory *directory);
void directory_quiet(struct directory *directory);

/* Takes in the news, and returns whether there was any. That ends the life of older results. */
bool directory_collect(struct directory *directory);

/* NULL where it has none, or none yet. The first call for a cgroup starts the asking. */
const struct identity *directory_look_up(struct directory *directory, const char *cgroup,
                                         uint64_t id);

/* Forgets the cgroups that are gone, of those that were not looked up since the last sweep. */
void directory_sweep(struct directory *directory);

/* Why the host's runtime could not be asked, as a negative errno; or 0. */
int directory_error(const struct directory *directory, enum runtime runtime);
