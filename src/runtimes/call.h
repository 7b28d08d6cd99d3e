/*
 * One request to a runtime's Unix socket, by libcurl. Each blocks for a few seconds at most, and
 * returns a negative errno: -ESRCH where the runtime answers that it knows no such thing.
 */
#pragma once

#include <json-c/json.h>
#include <protobuf-c/protobuf-c.h>

/* An HTTP GET. */
int call_json(const char *socket, const char *path, struct json_object **ret_reply);

struct grpc_call {
    const char *socket, *method;
    const char *header; /* or NULL */
    const ProtobufCMessage *request;
    const ProtobufCMessageDescriptor *reply_type;
};

/* `ret_reply` points to a pointer to the reply's type. */
int call_grpc(struct grpc_call call, void *ret_reply);

/* For AUTO(), on that pointer. */
void cleanup_message(void *pointer);
