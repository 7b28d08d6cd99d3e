/* One reader for each runtime. Each returns as runtime_ask() does. */
#pragma once

#include "runtimes/answer.h"
#include "runtimes/host_path.h"
#include "runtimes/place.h"

#define DOCKER_SOCKET "/run/docker.sock"
#define PODMAN_SOCKET "/run/podman/podman.sock"
#define PODMAN_STORE "/var/lib/containers/storage"
#define CONTAINERD_SOCKET "/run/containerd/containerd.sock"

/* Docker's Engine API, which Podman's service speaks too. */
int engine_ask(const char *socket, const char *id, struct answer *answer);
int docker_ask(const char *id, struct answer *answer);

/* `answer` may hold what was known before. */
int podman_ask(const struct place *place, struct answer *answer);

/* The names in Podman's list of containers, and the labels in its file of events. */
bool podman_read_list(const char *text, size_t size, const char *id, struct answer *answer);
bool podman_read_events(const char *text, size_t size, const char *id, struct answer *answer);

int containerd_ask(const struct place *place, struct answer *answer);

/* The first of the usual sockets from `index` on that is there, or NULL. */
const char *cri_next_socket(size_t *index);
int cri_ask(const struct place *place, struct answer *answer);
