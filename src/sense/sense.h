/* Reads the kernel's figures into the readings. Only the loop calls these. */
#pragma once

#include "kernel/probes.h"
#include "sense/triggers.h"

/* Reads the tiers as `host` would have them. Fails as topology_read() does, and changes nothing. */
int sense_read_layout(const struct host_settings *host, struct layout *layout,
                      const char **ret_why);

/* Reads them again, and keeps the old ones if that fails. */
void sense_relayout(struct readings *readings);

/* The nodes, the features, and each tenant's usage and counts. Returns 0 or a negative errno. */
int sense_usage(struct readings *readings, struct probes *probes, int cgroup_root_fd,
                bool from_files);

/* Answers the controller's questions. */
void sense_answer(struct readings *readings, const struct questions *questions,
                  struct probes *probes, int cgroup_root_fd, struct triggers *triggers);
