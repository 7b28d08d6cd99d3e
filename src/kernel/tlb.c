/*
 * Linux has no call for this. But when two threads change one address space at once, neither can
 * know what the other has left unflushed, so the kernel flushes it all (see tlb_finish_mmu). Two
 * calls of MADV_COLD on an address that has no page are such a pair, once they overlap.
 */
#include "kernel/tlb.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/pages.h"
#include "kernel/walker.h"
#include "units.h"

/* Judgements, for 45 ms in all. The waits grow: on a shared CPU the partner starts slowly. */
#define TRIES 32
#define BLIND_TRIES 8
#define QUICK_TRIES 4 /* before those, with no wait */
#define RANGES_PER_TRY 8
#define SPIN_US 2000 /* a judgement: enough for an emulated thread to start */
#define FIRST_WAIT_US 50U
#define MOST_DOUBLINGS 5
#define RANGES_PER_CALL 32 /* so that the partner is inside the kernel nearly all the time */

/* On the caller's stack. The partner leaves it alone once it has ended. */
struct partner {
    int pid_fd;
    struct iovec ranges[RANGES_PER_CALL];
    atomic_bool started, go, stop, ended;
    uint64_t cpu_us;
};

static void *keep_advising(void *argument)
{
    struct partner *partner = argument;

    partner->started = true;
    while (!partner->go)
        ;
    while (!partner->stop)
        pages_advise(partner->pid_fd, partner->ranges, RANGES_PER_CALL, MADV_COLD);
    partner->cpu_us = host_thread_cpu_us();
    partner->ended = true;
    return NULL;
}

/* On another CPU if there is one, so that it can be in the kernel while the caller is. */
static bool start(struct partner *partner, bool *ret_beside)
{
    pthread_attr_t attributes;
    pthread_t thread;
    cpu_set_t cpus;
    int r;

    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    *ret_beside = sched_getaffinity(0, sizeof(cpus), &cpus) == 0 && CPU_COUNT(&cpus) > 1;
    if (*ret_beside) {
        CPU_CLR((size_t)sched_getcpu(), &cpus);
        pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
    }
    r = pthread_create(&thread, &attributes, keep_advising, partner);
    pthread_attr_destroy(&attributes);
    return r == 0;
}

/* Sleeping would give the CPU to the tenant for an unknown time, so it spins for a while first. */
static void await(const atomic_bool *flag, bool spin)
{
    for (uint64_t until_us = host_now_us() + (spin ? SPIN_US : 0); !*flag;)
        if (host_now_us() >= until_us)
            usleep(FIRST_WAIT_US);
}

/* With no hook to say that the calls have overlapped, it makes the tries that nearly always do. */
static void flush(const struct probe_port *port, uint64_t mm_id, struct partner *partner,
                  bool beside)
{
    volatile __u64 unheard, *awaited = port->awaited_flush ?: &unheard;
    unsigned end = QUICK_TRIES + (port->awaited_flush ? TRIES : BLIND_TRIES);

    *awaited = mm_id;
    for (unsigned attempt = beside ? 0 : QUICK_TRIES; attempt < end && *awaited; attempt++) {
        if (attempt >= QUICK_TRIES)
            usleep(FIRST_WAIT_US << min_u64(attempt - QUICK_TRIES, MOST_DOUBLINGS));
        pages_advise(partner->pid_fd, partner->ranges, RANGES_PER_TRY, MADV_COLD);
    }
}

uint64_t tlb_flush_after(const struct tlb_target *target, bool (*clear)(void *), void *context)
{
    struct partner partner = {.pid_fd = target->pid_fd};
    /* On the only CPU, the switch to this thread has flushed it, unless entries carry tags. */
    bool needed = target->pid_fd >= 0 && (get_nprocs() > 1 || tlb_has_tags()), running = false,
         beside = false;
    struct walked_task task =
        needed ? walker_look(target->port, target->pid) : (struct walked_task){};
    /* After mlockall, advice is refused everywhere but there. */
    uint64_t anchor = target->anchor ?: task.vdso;

    needed = task.mm_id && anchor;
    for (unsigned i = 0; i < RANGES_PER_CALL; i++)
        partner.ranges[i] = (struct iovec){(void *)anchor, PAGE_BYTES};
    if (needed && target->prompt && (running = start(&partner, &beside)))
        await(&partner.started, beside);
    needed &= clear(context);
    partner.go = true;
    if (needed && (running || (running = start(&partner, &beside))))
        flush(target->port, task.mm_id, &partner, beside);
    partner.stop = true;
    if (running)
        await(&partner.ended, beside);
    return partner.cpu_us;
}
