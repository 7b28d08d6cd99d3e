#include "kernel/huge.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/mman.h>
#include <numaif.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "arch.h"
#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/parse.h"

/* MADV_COLLAPSE allocates as a migration does, with compaction, whatever the host's settings. */
static bool can_make_one(unsigned node)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    char *area =
        mmap(NULL, 2 * HUGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *page = area + -(uintptr_t)area % HUGE_BYTES;
    int no_huge_pages, at = -1;
    bool refused;

    if (area == MAP_FAILED)
        return false;
    mbind(page, HUGE_BYTES, MPOL_PREFERRED, &(unsigned long){1UL << node}, MAX_NODES + 1, 0);
    *page = 1;
    pthread_mutex_lock(&lock);
    no_huge_pages = prctl(PR_GET_THP_DISABLE, 0, 0, 0, 0);
    prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
    refused = madvise(page, HUGE_BYTES, MADV_COLLAPSE) < 0 && errno == ENOMEM;
    prctl(PR_SET_THP_DISABLE, no_huge_pages > 0, 0, 0, 0);
    pthread_mutex_unlock(&lock);
    move_pages(0, 1, &(void *){page}, NULL, &at, 0);
    munmap(area, 2 * HUGE_BYTES);
    return !refused && at == (int)node;
}

uint64_t huge_room(unsigned node)
{
    AUTO_FREE char *text = NULL;
    uint64_t count =
        file_read(AT_FDCWD, "/proc/buddyinfo", &text) < 0 ? 0 : parse_free_huge_pages(text, node);

    return count ?: can_make_one(node);
}
