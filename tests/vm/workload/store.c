/* Data in Redis or memcached: one key for each page, with a value that nearly fills a page. */
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

#include "data.h"

#define VALUE_WORDS 496 /* leaves room in a page for the server's own header */
#define VALUE_BYTES (VALUE_WORDS * sizeof(uint64_t))
#define PIPELINE 16

/* A value starts with the seed and its page number, by which it is found in the server's memory. */
struct store {
    struct data data;
    struct content content;
    bool redis;
    FILE *input, *output;
    uintptr_t *addresses;
};

static void expect_line(struct store *store, const char *prefix)
{
    char line[128];

    if (!fgets(line, sizeof(line), store->input))
        errx(1, "the server closed the connection");
    if (strncmp(line, prefix, strlen(prefix)) != 0)
        errx(1, "the server said %s", line);
}

static void send_set(struct store *store, uint64_t page)
{
    uint64_t value[VALUE_WORDS] = {store->content.seed, page};

    content_fill(store->content, page, value, VALUE_WORDS);
    if (store->redis)
        fprintf(store->output, "*3\r\n$3\r\nSET\r\n$8\r\n%08" PRIx64 "\r\n$%zu\r\n", page,
                VALUE_BYTES);
    else
        fprintf(store->output, "set %08" PRIx64 " 0 0 %zu\r\n", page, VALUE_BYTES);
    fwrite(value, VALUE_BYTES, 1, store->output);
    fputs("\r\n", store->output);
}

static void store_resize(struct data *data, uint64_t pages)
{
    struct store *store = (struct store *)data;

    while (data->pages < pages) {
        uint64_t end = min_u64(data->pages + PIPELINE, pages);

        for (uint64_t page = data->pages; page < end; page++)
            send_set(store, page);
        fflush(store->output);
        for (; data->pages < end; data->pages++)
            expect_line(store, store->redis ? "+OK" : "STORED");
    }
}

static void store_access(struct data *data, const uint64_t *pages, size_t count, bool write)
{
    struct store *store = (struct store *)data;
    uint64_t value[VALUE_WORDS];

    /* A rewritten value would move in the server's memory, and its placement would be unknown. */
    (void)write;
    fputs(store->redis ? "MGET" : "get", store->output);
    for (size_t i = 0; i < count; i++)
        fprintf(store->output, " %08" PRIx64, pages[i]);
    fputs("\r\n", store->output);
    fflush(store->output);

    if (store->redis)
        expect_line(store, "*");
    for (size_t i = 0; i < count; i++) {
        expect_line(store, store->redis ? "$3968\r" : "VALUE ");
        if (fread(value, VALUE_BYTES, 1, store->input) != 1 || value[0] != store->content.seed ||
            value[1] != pages[i])
            errx(1, "corrupt data: the wrong value for page %" PRIu64, pages[i]);
        content_check(store->content, pages[i], value, FIRST_CONTENT_WORD, VALUE_WORDS);
        expect_line(store, "\r\n");
    }
    if (!store->redis)
        expect_line(store, "END");
}
_Static_assert(VALUE_BYTES == 3968, "store_access expects this length from Redis");

static void store_verify(struct data *data)
{
    uint64_t pages[PIPELINE];

    for (uint64_t page = 0; page < data->pages;) {
        size_t count = 0;

        while (count < PIPELINE && page < data->pages)
            pages[count++] = page++;
        store_access(data, pages, count, false);
    }
}

static void locate_values(struct store *store, uintptr_t start, uintptr_t end)
{
    static char chunk[64 * KIB];
    uint64_t header[2];

    /* Chunks overlap, so that a header on the border of one lies inside the next. */
    for (; start < end; start += sizeof(chunk) - sizeof(header)) {
        struct iovec local = {chunk, min_u64(sizeof(chunk), end - start)};
        struct iovec remote = {(void *)start, local.iov_len};
        ssize_t length = process_vm_readv(store->data.owner, &local, 1, &remote, 1, 0);

        for (ssize_t at = 0; at + (ssize_t)sizeof(header) <= length; at += (ssize_t)VALUE_BYTES) {
            const char *found = memmem(chunk + at, (size_t)(length - at) - sizeof(header[1]),
                                       &store->content.seed, sizeof(header[0]));

            if (!found)
                break;
            at = found - chunk;
            memcpy(header, found, sizeof(header));
            if (header[1] < store->data.pages)
                store->addresses[header[1]] = start + (uintptr_t)at + VALUE_BYTES / 2;
        }
    }
}

static void store_seal(struct data *data)
{
    struct store *store = (struct store *)data;
    char line[512], *rest;
    FILE *maps;

    snprintf(line, sizeof(line), "/proc/%d/maps", data->owner);
    maps = fopen(line, "r");
    if (!maps)
        err(1, "%s", line);
    while (fgets(line, sizeof(line), maps)) {
        uintptr_t start = strtoul(line, &rest, 16), end = strtoul(rest + 1, &rest, 16);

        if (strncmp(rest, " rw-p", 5) == 0)
            locate_values(store, start, end);
    }
    fclose(maps);
    for (uint64_t page = 0; page < data->pages; page++)
        if (!store->addresses[page])
            errx(1, "page %" PRIu64 " is not in the server's memory", page);
}

static void *store_address(const struct data *data, uint64_t page)
{
    return (void *)(((const struct store *)data)->addresses[page] / PAGE * PAGE);
}

static FILE *open_stream(int fd, const char *mode)
{
    size_t size = 2 * PAGE * PIPELINE;
    FILE *stream = fdopen(dup(fd), mode);

    if (!stream || setvbuf(stream, must_allocate(1, size), _IOFBF, size) != 0)
        err(1, "fdopen");
    return stream;
}

struct data *store_open(const struct options *options, struct content content)
{
    struct store *store = must_allocate(1, sizeof(*store));
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct ucred server;
    socklen_t length = sizeof(server);
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    memcpy(address.sun_path, options->path, sizeof(address.sun_path));
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0 ||
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &server, &length) < 0)
        err(1, "%s", options->path);
    *store = (struct store){
        .data = {.max_pages = options->size / PAGE,
                 .request_pages = PIPELINE,
                 .owner = server.pid,
                 .resize = store_resize,
                 .seal = store_seal,
                 .access = store_access,
                 .verify = store_verify,
                 .address = store_address},
        .content = content,
        .redis = options->kind == KIND_REDIS,
        .input = open_stream(fd, "r"),
        .output = open_stream(fd, "w"),
        .addresses = must_allocate(options->size / PAGE, sizeof(uintptr_t)),
    };
    close(fd);
    return &store->data;
}
