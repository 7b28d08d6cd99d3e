/* Data in a file that is opened for each request and used through read(), as by a web server. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "data.h"

struct reader {
    struct data data;
    struct content content;
    char path[sizeof(default_options.path)];
    char *view; /* has pages only while the kernel is asked where they are */
};

static int open_file(const struct reader *reader, int flags)
{
    int fd = open(reader->path, flags, 0600);

    if (fd < 0)
        err(1, "%s", reader->path);
    return fd;
}

static void reader_resize(struct data *data, uint64_t pages)
{
    struct reader *reader = (struct reader *)data;
    int fd = open_file(reader, O_WRONLY | O_CREAT | (data->pages ? O_APPEND : O_TRUNC));
    uint64_t words[MAX_REQUEST_PAGES][PAGE_WORDS] = {};

    /* Some filesystems make their folios as large as the writes. */
    while (data->pages < pages) {
        uint64_t count = min_u64(pages - data->pages, MAX_REQUEST_PAGES);

        for (uint64_t i = 0; i < count; i++)
            content_fill(reader->content, data->pages++, words[i], PAGE_WORDS);
        if (write(fd, words, count * PAGE) != (ssize_t)(count * PAGE))
            err(1, "%s", reader->path);
    }
    close(fd);
}

static void reader_seal(struct data *data)
{
    int fd = open_file((struct reader *)data, O_RDONLY);

    if (fsync(fd) < 0)
        err(1, "fsync");
    close(fd);
}

static void check_page(const struct reader *reader, int fd, uint64_t page, size_t end)
{
    uint64_t words[PAGE_WORDS];

    if (pread(fd, words, end * sizeof(*words), (off_t)(page * PAGE)) !=
        (ssize_t)(end * sizeof(*words)))
        err(1, "%s", reader->path);
    content_check(reader->content, page, words, FIRST_CONTENT_WORD, end);
}

static void reader_access(struct data *data, const uint64_t *pages, size_t count, bool write)
{
    int fd = open_file((struct reader *)data, O_RDONLY);

    (void)write;
    for (size_t i = 0; i < count; i++)
        check_page((struct reader *)data, fd, pages[i], FIRST_CONTENT_WORD + 1);
    close(fd);
}

static void reader_verify(struct data *data)
{
    int fd = open_file((struct reader *)data, O_RDONLY);

    for (uint64_t page = 0; page < data->pages; page++)
        check_page((struct reader *)data, fd, page, PAGE_WORDS);
    close(fd);
}

static void *reader_address(const struct data *data, uint64_t page)
{
    char *address = ((const struct reader *)data)->view + page * PAGE;

    /* MADV_POPULATE_READ would count as a use of the page, which a fault does not. */
    (void)*(volatile char *)address;
    return address;
}

/* With MADV_SEQUENTIAL, the kernel takes neither the mapping nor its end for a use of the pages. */
static void reader_show(struct data *data, bool shown)
{
    struct reader *reader = (struct reader *)data;
    size_t length = data->pages * PAGE;
    int fd;

    if (!shown) {
        munmap(reader->view, length);
        return;
    }
    fd = open_file(reader, O_RDONLY);
    reader->view = mmap(NULL, length, PROT_READ, MAP_SHARED, fd, 0);
    if (reader->view == MAP_FAILED || madvise(reader->view, length, MADV_SEQUENTIAL) < 0)
        err(1, "%s", reader->path);
    close(fd);
}

struct data *reader_open(const struct options *options, struct content content)
{
    struct reader *reader = must_allocate(1, sizeof(*reader));

    *reader = (struct reader){
        .data = {.max_pages = options->size / PAGE,
                 .request_pages = MAX_REQUEST_PAGES,
                 .resize = reader_resize,
                 .seal = reader_seal,
                 .access = reader_access,
                 .verify = reader_verify,
                 .address = reader_address,
                 .show = reader_show},
        .content = content,
    };
    memcpy(reader->path, options->path, sizeof(reader->path));
    return &reader->data;
}
