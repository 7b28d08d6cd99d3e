#include "tierd/workers.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "kernel/host.h"
#include "units.h"

#define STACK_BYTES (512 * KIB)
#define WATCH_SPACING_US (200 * MSEC)

struct worker {
    struct workers *pool;
    pthread_t thread;
    sem_t wake;
    struct job *job; /* set and cleared by the loop; NULL at a wake-up ends the thread */
    uint64_t active_us;
    struct timespec cpu; /* the thread's clock at that time */
    atomic_bool done;
    const volatile struct scratch *_Atomic scratch; /* NULL until the thread has started */
};

struct workers {
    struct probes *probes;
    struct tools tools;
    int event_fd;
    unsigned count;
    struct worker list[MAX_WORKERS];
};

static void run_job(struct job *job, const struct tools *tools)
{
    static void (*const run[JOB_KINDS])(struct job *, const struct tools *) = {
        [JOB_MOVE] = job_move,
        [JOB_EVICT] = job_evict,
        [JOB_SCAN] = job_scan,
    };
    uint64_t cpu = host_thread_cpu_us(), now = host_now_us();

    run[job->kind](job, tools);
    job->cpu_us = host_thread_cpu_us() - cpu;
    job->elapsed_us = host_now_us() - now;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct workers *pool = worker->pool;
    struct tools tools = pool->tools;

    tools.port = probes_claim_port(pool->probes, (unsigned)(worker - pool->list));
    worker->scratch = tools.port.scratch;
    for (;;) {
        if (sem_wait(&worker->wake) < 0)
            continue;
        if (!worker->job)
            return NULL;
        tools.port.scratch->pid = 0;
        run_job(worker->job, &tools);
        worker->done = true;
        eventfd_write(pool->event_fd, 1);
    }
}

struct workers *workers_new(struct probes *probes, struct history *history, int cgroup_root_fd)
{
    struct workers *workers = calloc(1, sizeof(*workers));

    if (!workers)
        return NULL;
    workers->probes = probes;
    workers->tools =
        (struct tools){.probes = probes, .history = history, .cgroup_root_fd = cgroup_root_fd};
    workers->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (workers->event_fd >= 0)
        return workers;
    free(workers);
    return NULL;
}

void workers_cancel(struct workers *workers)
{
    for (unsigned i = 0; workers && i < workers->count; i++)
        if (workers->list[i].job)
            workers->list[i].job->cancelled = true;
}

bool workers_free(struct workers *workers, uint64_t wait_us)
{
    uint64_t deadline = host_now_us() + wait_us;

    if (!workers)
        return true;
    while (workers_running(workers, JOB_KINDS, 0)) {
        if (host_now_us() > deadline)
            return false;
        if (!workers_collect(workers))
            usleep(5 * MSEC);
    }
    for (unsigned i = 0; i < workers->count; i++) {
        sem_post(&workers->list[i].wake);
        pthread_join(workers->list[i].thread, NULL);
    }
    close(workers->event_fd);
    free(workers);
    return true;
}

int workers_fd(const struct workers *workers)
{
    return workers->event_fd;
}

static struct worker *add_worker(struct workers *workers)
{
    struct worker *worker = &workers->list[workers->count];
    pthread_attr_t attributes;
    int r;

    if (workers->count == MAX_WORKERS)
        return NULL;
    worker->pool = workers;
    sem_init(&worker->wake, 0, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    r = pthread_create(&worker->thread, &attributes, work, worker);
    pthread_attr_destroy(&attributes);
    if (r != 0)
        return NULL;
    workers->count++;
    return worker;
}

static struct worker *idle_worker(struct workers *workers)
{
    for (unsigned i = 0; i < workers->count; i++)
        if (!workers->list[i].job)
            return &workers->list[i];
    return NULL;
}

bool workers_reserve(struct workers *workers)
{
    return idle_worker(workers) || add_worker(workers);
}

void workers_start(struct workers *workers, struct job *job, uint64_t now_us)
{
    struct worker *worker = idle_worker(workers);

    worker->job = job;
    worker->active_us = now_us;
    worker->done = false;
    sem_post(&worker->wake);
}

struct job *workers_collect(struct workers *workers)
{
    eventfd_t unused;

    eventfd_read(workers->event_fd, &unused);
    for (unsigned i = 0; i < workers->count; i++) {
        struct worker *worker = &workers->list[i];
        struct job *job = worker->job;

        if (job && worker->done) {
            worker->job = NULL;
            return job;
        }
    }
    return NULL;
}

struct job *workers_job(const struct workers *workers, unsigned index)
{
    return workers->list[index].done ? NULL : workers->list[index].job;
}

void workers_watch(struct workers *workers, uint64_t now_us)
{
    for (struct worker *worker = workers->list; worker < workers->list + workers->count; worker++) {
        struct timespec cpu;
        clockid_t clock;

        if (!worker->job || now_us < worker->active_us + WATCH_SPACING_US ||
            pthread_getcpuclockid(worker->thread, &clock) != 0 || clock_gettime(clock, &cpu) < 0)
            continue;
        if (cpu.tv_sec != worker->cpu.tv_sec || cpu.tv_nsec != worker->cpu.tv_nsec)
            worker->active_us = now_us;
        worker->cpu = cpu;
    }
}

uint64_t workers_active_us(const struct workers *workers, const struct job *job)
{
    for (unsigned i = 0; i < workers->count; i++)
        if (workers_job(workers, i) == job)
            return workers->list[i].active_us;
    return UINT64_MAX;
}

void workers_blocked_on(const struct workers *workers, uint64_t before_us,
                        pid_t ret_pids[MAX_WORKERS])
{
    for (unsigned i = 0; i < MAX_WORKERS; i++) {
        const struct worker *worker = &workers->list[i];
        bool blocked = workers_job(workers, i) && worker->active_us < before_us && worker->scratch;

        ret_pids[i] = blocked ? (pid_t)worker->scratch->pid : 0;
    }
}

unsigned workers_running(const struct workers *workers, enum job_kind kind, uint64_t since_us)
{
    unsigned running = 0;

    for (const struct worker *worker = workers->list; worker < workers->list + workers->count;
         worker++)
        running += worker->job && worker->active_us >= since_us &&
                   (kind == JOB_KINDS || worker->job->kind == kind);
    return running;
}
