/* Two ways to block whoever handles this process's memory, for as long as a device does no I/O. */
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mischief.h"

static char *map_device(const char *path, uint64_t bytes, int *ret_fd)
{
    int fd = *ret_fd = open(path, O_RDWR);
    char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    if (memory == MAP_FAILED)
        err(1, "%s", path);
    return memory;
}

/* An ordinary page fault would drop the mmap lock while it waits. This one keeps it. */
static void *fault_under_lock(void *address)
{
    int fd = open("/proc/self/mem", O_RDONLY);
    char byte;

    if (pread(fd, &byte, 1, (off_t)address) != 1)
        err(1, "/proc/self/mem");
    return NULL;
}

void hold_lock(char **words)
{
    uint64_t bytes = number(words[1]) * KIB;
    unsigned char resident = 0;
    pthread_t reader;
    int fd;
    char *page = map_device(words[0], PAGE, &fd);

    memory_fill(bytes);
    say_ready();
    if (pthread_create(&reader, NULL, fault_under_lock, page) != 0)
        errx(1, "cannot start a thread");
    /* Once the reader has the lock, this waits to write, and every later reader waits behind it. */
    while (mincore(page, PAGE, &resident) == 0 && !resident) {
        mprotect(page, PAGE, PROT_READ);
        usleep(10 * MSEC);
    }
    pthread_join(reader, NULL);
    await_end();
    memory_check(bytes);
}

/* move_pages waits for a page's write to end, and no signal ends that wait. */
void hold_pages(char **words)
{
    uint64_t bytes = number(words[1]) * KIB;
    int fd;
    char *memory = map_device(words[0], bytes, &fd);

    memset(memory, 'x', bytes);
    if (sync_file_range(fd, 0, (off_t)bytes, SYNC_FILE_RANGE_WRITE) < 0)
        err(1, "sync_file_range");
    say_ready();
    await_end();
    for (uint64_t offset = 0; offset < bytes; offset += PAGE)
        if (memory[offset] != 'x')
            errx(1, "corrupt data at offset %ju", (uintmax_t)offset);
}
