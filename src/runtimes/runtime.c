#include "runtimes/runtime.h"

#include <errno.h>
#include <unistd.h>

#include "runtimes/sources.h"

static const struct {
    const char *name, *path;
} runtimes[RUNTIME_COUNT] = {
    [RUNTIME_DOCKER] = {"Docker", DOCKER_SOCKET},
    [RUNTIME_PODMAN] = {"Podman", PODMAN_STORE},
    [RUNTIME_CONTAINERD] = {"containerd", CONTAINERD_SOCKET},
    [RUNTIME_CRI] = {"Kubernetes' runtime", NULL},
    [RUNTIME_LIBVIRT] = {"libvirt", "/run/libvirt"},
    [RUNTIME_LXC] = {"LXC", "/run/lxc"},
};

const char *runtime_name(enum runtime runtime)
{
    return runtimes[runtime].name;
}

const char *runtime_path(enum runtime runtime)
{
    if (runtime == RUNTIME_CRI)
        return cri_next_socket(&(size_t){0});
    return access(HOST_PATH(runtimes[runtime].path), F_OK) == 0 ? runtimes[runtime].path : NULL;
}

static int ask(const struct place *place, const struct identity *known, struct answer *answer)
{
    if (place->runtime == RUNTIME_LIBVIRT || place->runtime == RUNTIME_LXC) {
        answer_name(&answer->identity.names.container, place->id);
        return 0;
    }
    if (place->runtime == RUNTIME_PODMAN)
        return known && !identity_copy(&answer->identity, known) ? -ENOMEM
                                                                 : podman_ask(place, answer);
    /* A user can give a cgroup the id of one of the host's containers. */
    if (place->owner_uid)
        return -ENODATA;
    if (place->runtime == RUNTIME_DOCKER)
        return docker_ask(place->id, answer);
    return (place->runtime == RUNTIME_CRI ? cri_ask : containerd_ask)(place, answer);
}

int runtime_ask(const struct place *place, const struct identity *known, struct answer *ret_answer)
{
    int r;

    *ret_answer = (struct answer){};
    r = ask(place, known, ret_answer);
    ret_answer->identity.names.owner_uid = place->owner_uid;
    return r;
}
