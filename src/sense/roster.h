/* The list of tenants in the readings, kept in step with BPF's table of slots. */
#pragma once

#include "kernel/probes.h"
#include "runtimes/directory.h"
#include "sense/triggers.h"

/* The caller sets the first four, and zeroes the rest. */
struct roster {
    struct readings *readings;
    struct probes *probes;
    struct triggers *triggers;
    int cgroup_root_fd;
    struct directory *directory;
    unsigned free_slot;    /* none before it is free */
    uint64_t changes_seen; /* BPF's count of cgroups made and removed, at the last walk */
    bool stale;            /* another walk is due, though that count stands still */
};

/* Adds `other`. */
int roster_open(struct roster *roster);
void roster_close(struct roster *roster);

/* Appends a tenant to the list, out of order; or counts it as refused, and returns NULL. */
struct tenant_reading *roster_add(struct roster *roster, const char *path, uint64_t id);

/* Frees a tenant. The caller takes it out of the list. */
void roster_remove(struct roster *roster, struct tenant_reading *tenant);

/* Puts the list in order, and links each tenant to its parent. */
void roster_sort(struct readings *readings);

/* Looks among the first `count` of the list, which must be in order. */
struct tenant_reading *roster_find(const struct readings *readings, size_t count, const char *path);
