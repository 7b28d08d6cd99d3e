/* Data in the workload's own memory, of each kind that applications use. */
#include <fcntl.h>
#include <linux/io_uring.h>
#include <linux/mempolicy.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "data.h"

#define ROOM_TO_GROW (16 * GIB)
#define ISLAND_PAGES 256 /* a sparse mapping is used in runs of this many pages */
#define HIGH_ADDRESS (UINT64_C(1) << 52)

struct region {
    struct data data;
    struct content content;
    enum kind kind;
    char *base;
    uint64_t island_spacing;
    uint8_t *writes; /* what the first word of each page should hold, to find a lost write */
};

static void *region_address(const struct data *data, uint64_t page)
{
    const struct region *region = (const struct region *)data;

    return region->base + page / ISLAND_PAGES * region->island_spacing + page % ISLAND_PAGES * PAGE;
}

static void region_resize(struct data *data, uint64_t pages)
{
    struct region *region = (struct region *)data;

    if (pages < data->pages &&
        madvise(region_address(data, pages), (data->pages - pages) * PAGE, MADV_DONTNEED) < 0)
        err(1, "madvise");
    for (uint64_t page = data->pages; page < pages; page++) {
        content_fill(region->content, page, region_address(data, page), PAGE_WORDS);
        region->writes[page] = 0;
    }
    data->pages = pages;
}

static void pin(void *start, size_t length)
{
    struct iovec buffer = {start, length};
    struct io_uring_params parameters = {0};
    long ring = syscall(SYS_io_uring_setup, 1, &parameters);

    if (ring < 0 || syscall(SYS_io_uring_register, ring, IORING_REGISTER_BUFFERS, &buffer, 1) < 0)
        err(1, "io_uring");
}

static void hold(void *start, size_t length)
{
    int ends[2];

    if (pipe(ends) < 0 || fcntl(ends[1], F_SETPIPE_SZ, (int)length) < 0 ||
        vmsplice(ends[1], &(struct iovec){start, length}, 1, 0) != (ssize_t)length)
        err(1, "vmsplice");
}

static void region_seal(struct data *data)
{
    struct region *region = (struct region *)data;
    size_t length = data->pages * PAGE;

    if (region->kind == KIND_LOCKED && mlock(region->base, length) < 0)
        err(1, "mlock");
    if (region->kind == KIND_FILE && msync(region->base, length, MS_SYNC) < 0)
        err(1, "msync");
    if (region->kind == KIND_PINNED)
        pin(region->base, length);
    if (region->kind == KIND_HELD)
        hold(region->base, length);
}

static void check_writes(const struct region *region, uint64_t page, const uint64_t *words)
{
    if (words[0] != region->writes[page])
        errx(1, "corrupt data: page %" PRIu64 " lost a write", page);
}

static void region_access(struct data *data, const uint64_t *pages, size_t count, bool write)
{
    static _Thread_local size_t turn;
    struct region *region = (struct region *)data;
    size_t word = FIRST_CONTENT_WORD + turn++ % (PAGE_WORDS - FIRST_CONTENT_WORD);

    for (size_t i = 0; i < count; i++) {
        uint64_t *words = region_address(data, pages[i]);

        /* The write comes first: after a read, the emulator would walk the page table twice. */
        if (write) {
            *(volatile uint64_t *)&words[1] = turn;
            check_writes(region, pages[i], words);
            words[0] = ++region->writes[pages[i]];
        }
        content_check(region->content, pages[i], words, word, word + 1);
    }
}

static void region_verify(struct data *data)
{
    struct region *region = (struct region *)data;

    for (uint64_t page = 0; page < data->pages; page++) {
        const uint64_t *words = region_address(data, page);

        check_writes(region, page, words);
        content_check(region->content, page, words, FIRST_CONTENT_WORD, PAGE_WORDS);
    }
}

static bool wants_folios(const struct options *options)
{
    return options->kind == KIND_HUGE || options->folio;
}

static char *map(const struct options *options, uint64_t length)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, fd = -1;
    void *hint = options->kind == KIND_HIGH ? (void *)HIGH_ADDRESS : NULL;
    char *base;

    if (options->kind == KIND_SHARED) {
        flags = MAP_SHARED | MAP_ANONYMOUS;
    } else if (options->kind == KIND_HUGETLB) {
        flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB;
    } else if (options->kind == KIND_FILE) {
        flags = MAP_SHARED;
        fd = open(options->path, O_RDWR | O_CREAT | O_TRUNC, 0600);
        if (fd < 0 || posix_fallocate(fd, 0, (off_t)length) != 0)
            err(1, "%s", options->path);
    }
    base = mmap(hint, length, PROT_READ | PROT_WRITE, flags, fd, 0);
    if (base == MAP_FAILED)
        err(1, "mmap");
    if (hint && base != hint)
        errx(1, "kind=high needs five-level paging");
    if (options->kind != KIND_HUGETLB &&
        madvise(base, length, wants_folios(options) ? MADV_HUGEPAGE : MADV_NOHUGEPAGE) < 0)
        err(1, "madvise");
    if (options->kind == KIND_BOUND) {
        unsigned long nodes = 1UL << options->node;

        if (syscall(SYS_mbind, base, length, MPOL_BIND, &nodes, 8 * sizeof(nodes), 0) < 0)
            err(1, "mbind");
    }
    return wants_folios(options) ? base + -(uintptr_t)base % HUGE_PAGE : base;
}

struct data *region_open(const struct options *options, struct content content)
{
    struct region *region = must_allocate(1, sizeof(*region));
    bool can_grow = options->kind == KIND_SMALL || options->kind == KIND_HUGE;
    uint64_t room = options->size + (can_grow ? ROOM_TO_GROW : 0);

    *region = (struct region){
        .data = {.max_pages = room / PAGE,
                 .request_pages = MAX_REQUEST_PAGES,
                 .resize = region_resize,
                 .seal = region_seal,
                 .access = region_access,
                 .verify = region_verify,
                 .address = region_address},
        .content = content,
        .kind = options->kind,
        .island_spacing = ISLAND_PAGES * PAGE,
        /* From malloc, its few used pages would be a huge one wherever it happened to be aligned.
         */
        .writes = (uint8_t *)map(&(struct options){.kind = KIND_SMALL}, room / PAGE),
    };
    if (options->kind == KIND_SPARSE) {
        region->island_spacing = TIB / (room / (ISLAND_PAGES * PAGE) + 1) / PAGE * PAGE;
        room = TIB;
    }
    region->base = map(options, room + (can_grow || options->folio ? HUGE_PAGE : 0));
    return &region->data;
}
