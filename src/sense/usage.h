/* Each tenant's usage: from BPF's sum, or where that is not to be had or believed, from files. */
#pragma once

#include "kernel/probes.h"
#include "readings.h"

/* Returns 0 or a negative errno. */
int usage_from_probes(struct readings *readings, struct probes *probes);
void usage_from_files(struct readings *readings, int cgroup_root_fd);

/* Fills in readings->audit for a tenant with all that is below it, or for none. */
void usage_audit(struct readings *readings, const struct tenant_reading *tenant,
                 struct probes *probes, int cgroup_root_fd);
