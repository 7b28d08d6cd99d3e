/*
 * Linux has no call for this. But when two threads change one address space at once, neither can
 * know what the other has left unflushed, so the kernel flushes it all (see tlb_finish_mmu). Two
 * calls of MADV_COLD on an address that has no page are such a pair, once they overlap.
 */
#include "kernel/tlb.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/pages.h"
#include "kernel/walker.h"

/* Judgements, for 45 ms in all. The waits grow: on a shared CPU the partner starts slowly. */
#define TRIES 32
#define FIRST_WAIT_US 50U
#define MOST_DOUBLINGS 5
#define RANGES_PER_CALL 32 /* so that the partner is inside the kernel nearly all the time */

struct partner {
    int pid_fd;
    struct iovec ranges[RANGES_PER_CALL];
    atomic_bool stop;
    uint64_t cpu_us;
};

static void *keep_advising(void *argument)
{
    struct partner *partner = argument;

    while (!partner->stop)
        pages_advise(partner->pid_fd, partner->ranges, RANGES_PER_CALL, MADV_COLD);
    partner->cpu_us = host_thread_cpu_us();
    return NULL;
}

uint64_t tlb_flush(const struct probe_port *port, pid_t pid, int pid_fd, uint64_t anchor)
{
    struct partner partner = {.pid_fd = pid_fd};
    uint64_t before;
    pthread_t thread;

    /* On the only CPU, the switch to this thread has flushed it, unless entries carry tags. */
    if (get_nprocs() == 1 && !tlb_has_tags())
        return 0;
    for (unsigned i = 0; i < RANGES_PER_CALL; i++)
        partner.ranges[i] = (struct iovec){(void *)anchor, PAGE_BYTES};
    before = walker_look(port, pid).tlb_generation;
    if (pthread_create(&thread, NULL, keep_advising, &partner) != 0)
        return 0;
    for (unsigned attempt = 0; attempt < TRIES; attempt++) {
        usleep(FIRST_WAIT_US << (attempt < MOST_DOUBLINGS ? attempt : MOST_DOUBLINGS));
        pages_advise(pid_fd, partner.ranges, 1, MADV_COLD);
        if (walker_look(port, pid).tlb_generation != before)
            break;
    }
    partner.stop = true;
    pthread_join(thread, NULL);
    return partner.cpu_us;
}
