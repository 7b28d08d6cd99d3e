#include "runtimes/call.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <string.h>

#include "cleanup.h"
#include "runtimes/answer.h"
#include "runtimes/host_path.h"
#include "units.h"

#define LIBCURL "libcurl.so.4"
#define PATIENCE_MS 3000L         /* a judgement: one hung container holds up the rest this long */
#define REPLY_MAX_BYTES (4 * MIB) /* gRPC's own default */
#define FRAME_BYTES 5             /* gRPC: a flag for compression, and the length */
#define GRPC_STATUS "grpc-status:"
enum {
    GRPC_OK = 0,
    GRPC_NOT_FOUND = 5,
    GRPC_UNIMPLEMENTED = 12
};
enum {
    HTTP_OK = 200,
    HTTP_NOT_FOUND = 404
};

/* It brings some thirty libraries, which would slow every tierctl and swell every tierd. */
static struct {
    __typeof__(curl_global_init) *global_init;
    __typeof__(curl_easy_init) *easy_init;
    __typeof__(curl_easy_setopt) *easy_setopt;
    __typeof__(curl_easy_perform) *easy_perform;
    __typeof__(curl_easy_getinfo) *easy_getinfo;
    __typeof__(curl_easy_cleanup) *easy_cleanup;
    bool ready;
} curl;

static void load_curl(void)
{
    void *library = dlopen(LIBCURL, RTLD_NOW);

#define FIND(name) (curl.name = dlsym(library, "curl_" #name))
    curl.ready = library && FIND(global_init) && FIND(easy_init) && FIND(easy_setopt) &&
                 FIND(easy_perform) && FIND(easy_getinfo) && FIND(easy_cleanup) &&
                 curl.global_init(CURL_GLOBAL_NOTHING) == CURLE_OK;
}

struct exchange {
    CURL *handle;
    char *body;
    size_t size;
    long grpc_status;
};

static void cleanup_exchange(struct exchange *exchange)
{
    if (exchange->handle)
        curl.easy_cleanup(exchange->handle);
    free(exchange->body);
}

static size_t on_body(const char *bytes, size_t one, size_t count, void *context)
{
    struct exchange *exchange = context;
    size_t size = exchange->size + one * count;
    char *grown = count && size <= REPLY_MAX_BYTES ? realloc(exchange->body, size) : NULL;

    if (!grown)
        return 0;
    memcpy(grown + exchange->size, bytes, count);
    exchange->body = grown;
    exchange->size = size;
    return count;
}

static size_t on_header(const char *bytes, size_t one, size_t count, void *context)
{
    struct exchange *exchange = context;
    char line[32];

    snprintf(line, sizeof(line), "%.*s", (int)(one * count), bytes);
    if (strncmp(line, GRPC_STATUS, strlen(GRPC_STATUS)) == 0)
        exchange->grpc_status = strtol(line + strlen(GRPC_STATUS), NULL, 10);
    return count;
}

static int prepare(struct exchange *exchange, const char *socket, const char *path)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct host_path reached = host_path(socket);
    char url[256];

    if (access(reached.text, W_OK) < 0)
        return -errno;
    pthread_once(&once, load_curl);
    if (!curl.ready)
        return -ELIBACC;
    if (!(exchange->handle = curl.easy_init()))
        return -ENOMEM;
    snprintf(url, sizeof(url), "http://localhost%s", path);
    /* Without the socket, it would go to the network. */
    if (curl.easy_setopt(exchange->handle, CURLOPT_UNIX_SOCKET_PATH, reached.text) != CURLE_OK)
        return -ELIBBAD;
    curl.easy_setopt(exchange->handle, CURLOPT_URL, url);
    curl.easy_setopt(exchange->handle, CURLOPT_PROXY, "");
    curl.easy_setopt(exchange->handle, CURLOPT_NOSIGNAL, 1L);
    curl.easy_setopt(exchange->handle, CURLOPT_TIMEOUT_MS, PATIENCE_MS);
    curl.easy_setopt(exchange->handle, CURLOPT_WRITEFUNCTION, on_body);
    curl.easy_setopt(exchange->handle, CURLOPT_WRITEDATA, exchange);
    return 0;
}

static int perform(struct exchange *exchange)
{
    long status = 0;

    switch (curl.easy_perform(exchange->handle)) {
    case CURLE_OK:
        curl.easy_getinfo(exchange->handle, CURLINFO_RESPONSE_CODE, &status);
        return status == HTTP_OK ? 0 : status == HTTP_NOT_FOUND ? -ESRCH : -EPROTO;
    case CURLE_COULDNT_CONNECT:
        return -ECONNREFUSED;
    case CURLE_OPERATION_TIMEDOUT:
        return -ETIMEDOUT;
    case CURLE_WRITE_ERROR:
        return -EMSGSIZE;
    default:
        return -EPROTO;
    }
}

int call_json(const char *socket, const char *path, struct json_object **ret_reply)
{
    AUTO(cleanup_exchange) struct exchange exchange = {};
    int r = prepare(&exchange, socket, path);

    if (r < 0 || (r = perform(&exchange)) < 0)
        return r;
    *ret_reply = exchange.body ? answer_json_parse(exchange.body, exchange.size) : NULL;
    return *ret_reply ? 0 : -EBADMSG;
}

static int unpack(const struct exchange *exchange, const ProtobufCMessageDescriptor *type,
                  void **ret_reply)
{
    if (exchange->grpc_status != GRPC_OK)
        return exchange->grpc_status == GRPC_NOT_FOUND       ? -ESRCH
               : exchange->grpc_status == GRPC_UNIMPLEMENTED ? -EOPNOTSUPP
                                                             : -EPROTO;
    if (exchange->size < FRAME_BYTES || exchange->body[0])
        return -EBADMSG;
    *ret_reply = protobuf_c_message_unpack(type, NULL, exchange->size - FRAME_BYTES,
                                           (const uint8_t *)exchange->body + FRAME_BYTES);
    return *ret_reply ? 0 : -EBADMSG;
}

int call_grpc(struct grpc_call call, void *ret_reply)
{
    size_t size = protobuf_c_message_get_packed_size(call.request);
    AUTO_FREE uint8_t *frame = calloc(1, FRAME_BYTES + size);
    struct curl_slist headers[] = {
        {(char[]){"content-type: application/grpc"}, &headers[1]},
        {(char[]){"te: trailers"}, call.header ? &headers[2] : NULL},
        {(char *)call.header, NULL},
    };
    AUTO(cleanup_exchange) struct exchange exchange = {.grpc_status = -1};
    int r = frame ? prepare(&exchange, call.socket, call.method) : -ENOMEM;

    if (r < 0)
        return r;
    memcpy(frame + 1, &(uint32_t){htonl((uint32_t)size)}, sizeof(uint32_t));
    protobuf_c_message_pack(call.request, frame + FRAME_BYTES);
    curl.easy_setopt(exchange.handle, CURLOPT_HTTP_VERSION,
                     (long)CURL_HTTP_VERSION_2_PRIOR_KNOWLEDGE);
    curl.easy_setopt(exchange.handle, CURLOPT_HTTPHEADER, headers);
    curl.easy_setopt(exchange.handle, CURLOPT_POSTFIELDS, frame);
    curl.easy_setopt(exchange.handle, CURLOPT_POSTFIELDSIZE, (long)(FRAME_BYTES + size));
    curl.easy_setopt(exchange.handle, CURLOPT_HEADERFUNCTION, on_header);
    curl.easy_setopt(exchange.handle, CURLOPT_HEADERDATA, &exchange);
    r = perform(&exchange);
    return r < 0 ? r : unpack(&exchange, call.reply_type, ret_reply);
}

void cleanup_message(void *pointer)
{
    ProtobufCMessage *message = *(void **)pointer;

    if (message)
        protobuf_c_message_free_unpacked(message, NULL);
}
