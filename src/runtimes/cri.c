/* Pods and their containers, from whichever runtime the kubelet uses. They are never renamed. */
#include <errno.h>

#include "cleanup.h"
#include "runtimes/call.h"
#include "runtimes/sources.h"
#include "units.h"
#include "wire.pb-c.h"

#define SERVICE "/runtime.v1.RuntimeService/"

const char *cri_next_socket(size_t *index)
{
    /* containerd's is last, since a host may have it only for Docker. */
    static const char *const sockets[] = {
        "/run/crio/crio.sock",      "/run/k3s/containerd/containerd.sock",
        "/run/k0s/containerd.sock", "/var/snap/microk8s/common/run/containerd.sock",
        "/run/cri-dockerd.sock",    CONTAINERD_SOCKET,
    };

    while (*index < ARRAY_SIZE(sockets))
        if (access(HOST_PATH(sockets[(*index)++]), F_OK) == 0)
            return sockets[*index - 1];
    return NULL;
}

static void add_labels(struct answer *answer, Wire__Pair *const *labels, size_t count)
{
    for (size_t i = 0; i < count; i++)
        answer_label(answer, labels[i]->key, labels[i]->value);
}

static int list(const char *socket, const char *method, Wire__Filter filter,
                const ProtobufCMessageDescriptor *reply_type, void *ret_reply)
{
    Wire__ListRequest request = WIRE__LIST_REQUEST__INIT;

    request.filter = &filter;
    return call_grpc((struct grpc_call){socket, method, NULL, &request.base, reply_type},
                     ret_reply);
}

static Wire__Filter by_id(const char *id)
{
    Wire__Filter filter = WIRE__FILTER__INIT;

    filter.id = (char *)id;
    return filter;
}

static int add_pod(const char *socket, Wire__Filter filter, struct answer *answer)
{
    AUTO(cleanup_message) Wire__Sandboxes *reply = NULL;
    int r = list(socket, SERVICE "ListPodSandbox", filter, &wire__sandboxes__descriptor, &reply);
    const Wire__Sandbox *sandbox;

    if (r < 0 || !reply->n_items || !reply->items[0]->metadata)
        return r < 0 ? r : -ESRCH;
    sandbox = reply->items[0];
    answer_name(&answer->identity.names.pod, sandbox->metadata->name);
    answer_name(&answer->identity.names.namespace, sandbox->metadata->namespace_);
    add_labels(answer, sandbox->labels, sandbox->n_labels);
    return 0;
}

static int ask_pod(const char *socket, const char *uid, struct answer *answer)
{
    Wire__Pair label = WIRE__PAIR__INIT;
    Wire__Filter filter = WIRE__FILTER__INIT;

    label.key = (char[]){"io.kubernetes.pod.uid"};
    label.value = (char *)uid;
    filter.pod_labels = (Wire__Pair *[]){&label};
    filter.n_pod_labels = 1;
    answer->identity.kind = IDENTITY_POD;
    return add_pod(socket, filter, answer);
}

/* A list has the image only as a digest, and a status does not say which pod it is in. */
static int ask_container(const char *socket, const char *id, struct answer *answer)
{
    AUTO(cleanup_message) Wire__Members *members = NULL;
    AUTO(cleanup_message) Wire__StatusReply *reply = NULL;
    Wire__Text request = WIRE__TEXT__INIT;
    int r = list(socket, SERVICE "ListContainers", by_id(id), &wire__members__descriptor, &members);

    if (r < 0)
        return r;
    if (!members->n_items) {
        answer->identity.kind = IDENTITY_SANDBOX;
        return add_pod(socket, by_id(id), answer);
    }
    request.text = (char *)id;
    r = call_grpc((struct grpc_call){socket, SERVICE "ContainerStatus", NULL, &request.base,
                                     &wire__status_reply__descriptor},
                  &reply);
    if (r < 0 || !reply->status || !reply->status->name || !*members->items[0]->sandbox_id)
        return r < 0 ? r : -EBADMSG;
    answer_name(&answer->identity.names.container, reply->status->name->text);
    answer_image(answer, reply->status->image ? reply->status->image->text : NULL);
    add_labels(answer, reply->status->labels, reply->status->n_labels);
    return add_pod(socket, by_id(members->items[0]->sandbox_id), answer);
}

int cri_ask(const struct place *place, struct answer *answer)
{
    int error = -ENOENT;
    size_t index = 0;

    for (const char *socket; (socket = cri_next_socket(&index));) {
        int r = (place->is_pod ? ask_pod : ask_container)(socket, place->id, answer);

        if (r == 0)
            return 0;
        answer_release(answer);
        if (error == -ENOENT || r == -ESRCH)
            error = r;
    }
    return error;
}
