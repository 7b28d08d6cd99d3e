/* What a cgroup's path says of it: which runtime made it, and what to ask that runtime for. */
#pragma once

#include "identity.h"

enum runtime {
    RUNTIME_DOCKER,
    RUNTIME_PODMAN,
    RUNTIME_CONTAINERD,
    RUNTIME_CRI, /* the Container Runtime Interface, by which the kubelet uses its runtime */
    RUNTIME_LIBVIRT,
    RUNTIME_LXC,
    RUNTIME_COUNT,
};

struct place {
    enum runtime runtime;
    bool is_pod;
    bool is_guess;                      /* other cgroups have such paths too */
    char id[NAME_MAX_BYTES + 1];        /* a container's id, a pod's uid, or the name itself */
    char namespace[NAME_MAX_BYTES + 1]; /* containerd's, where the path has it */
    uid_t owner_uid;                    /* the user who could have made it, or 0 */
};

/* False for what is no container or pod, and for all inside a container, which it could forge. */
bool place_parse(const char *cgroup, struct place *ret_place);

/* The same, with the owner, which is that of the first cgroup above it that is not root's. */
bool place_find(int cgroup_root_fd, const char *cgroup, struct place *ret_place);

/* Whether some place could lie below this cgroup. */
bool place_may_be_below(const char *cgroup);
