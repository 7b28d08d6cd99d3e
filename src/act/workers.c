#include "act/workers.h"

#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "act/job.h"
#include "cleanup.h"
#include "kernel/host.h"

#define STACK_BYTES (512 * KIB)   /* ten times a scan's buffers */
#define YOUNG_JOB_US (200 * MSEC) /* twice a scan's slice, so most jobs' clocks are never read */

struct worker {
    struct workers *pool;
    bool has_thread;
    pthread_t thread;
    sem_t wake;
    bool busy; /* set and cleared by the loop; a wake-up without it ends the thread */
    uint64_t started_us;
    atomic_bool done;
    struct job job;
};

struct workers {
    struct probes *probes;
    struct history *history;
    struct demotion *demotion;
    int event_fd;
    struct worker list[MAX_WORKERS];
    /* One that a worker still has when its tenant goes, or goes on without it, is taken out. */
    struct workspace *spaces[SLOT_COUNT];
    unsigned slots_used; /* one past the highest */
};

#define FOR_EACH_WORKER(worker, workers)                                                           \
    for (__typeof__ (&(workers)->list[0])(worker) = (workers)->list;                               \
         (worker) < (workers)->list + MAX_WORKERS; (worker)++)

static void *work(void *argument)
{
    static void (*const run[JOB_KINDS])(struct job *) = {
        [JOB_MOVE] = job_move,
        [JOB_EVICT] = job_evict,
        [JOB_SCAN] = job_scan,
    };
    struct worker *worker = argument;
    struct job *job = &worker->job;

    job->port = probes_claim_port(worker->pool->probes, job->order.worker);
    /* A glimpse may be far shorter than the 50 us by which the kernel lets a sleep run over. */
    prctl(PR_SET_TIMERSLACK, 1);
    for (;;) {
        uint64_t started_us;

        if (sem_wait(&worker->wake) < 0)
            continue;
        if (!worker->busy)
            return NULL;
        started_us = host_now_us();
        run[job->order.kind](job);
        job->result.elapsed_us = host_now_us() - started_us;
        worker->done = true;
        eventfd_write(worker->pool->event_fd, 1);
    }
}

struct workers *workers_new(struct probes *probes, struct demotion *demotion, int cgroup_root_fd)
{
    AUTO_FREE struct workers *workers = calloc(1, sizeof(*workers));
    AUTO_CLOSE int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

    if (!workers || fd < 0 || !(workers->history = history_new()))
        return NULL;
    workers->probes = probes;
    workers->demotion = demotion;
    workers->event_fd = TAKE_FD(fd);
    FOR_EACH_WORKER (worker, workers) {
        worker->pool = workers;
        worker->job.probes = probes;
        worker->job.demotion = demotion;
        worker->job.history = workers->history;
        worker->job.cgroup_root_fd = cgroup_root_fd;
        sem_init(&worker->wake, 0, 0);
    }
    return TAKE_PTR(workers);
}

static bool is_in_use(const struct workers *workers, const struct workspace *space)
{
    FOR_EACH_WORKER (worker, workers)
        if (worker->busy && worker->job.space == space)
            return true;
    return false;
}

static void drop_space(const struct workers *workers, struct workspace *space)
{
    if (!space || is_in_use(workers, space))
        return;
    scan_progress_release(&space->scan);
    free(space->processes);
    free(space->files);
    free(space->runners);
    free(space->written);
    free(space->path);
    free(space);
}

static struct workspace *space_for(struct workers *workers, const struct tenant_reading *tenant)
{
    struct workspace **space = &workers->spaces[tenant->slot];

    if (*space && !is_in_use(workers, *space))
        return *space;
    workers->slots_used = (unsigned)max_u64(workers->slots_used, tenant->slot + 1);
    *space = calloc(1, sizeof(**space));
    if (*space && ((*space)->path = strdup(tenant->path)))
        (*space)->id = tenant->id;
    else
        free(TAKE_PTR(*space));
    return *space;
}

static bool start_thread(struct worker *worker)
{
    pthread_attr_t attributes;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    worker->has_thread = pthread_create(&worker->thread, &attributes, work, worker) == 0;
    pthread_attr_destroy(&attributes);
    return worker->has_thread;
}

static void start(struct workers *workers, const struct job_order *order,
                  const struct readings *readings)
{
    const struct tenant_reading *tenant = readings->by_slot[order->slot];
    struct worker *worker = &workers->list[order->worker];
    struct job *job = &worker->job;

    if (job->layout.version != readings->layout.version) {
        uint64_t bytes = 0;

        job->layout = readings->layout;
        if (TAKE(job->knows_sections, false))
            memset(job->sections, 0, sizeof(job->sections));
        for (unsigned node = 0; node < MAX_NODES; node++)
            bytes += job->layout.nodes[node].total_bytes;
        workers->history->pool.host_bytes = bytes;
    }
    job->order = *order;
    job->space = space_for(workers, tenant);
    job->has_nested = tenant->has_nested;
    job->cancelled = false;
    job->inside = 0;
    memset(&job->result, 0, sizeof(job->result));
    job->result.worker = order->worker;
    worker->busy = true;
    worker->started_us = readings->now_us;
    /* One that cannot start wakes nobody, so the next try waits for the next step. */
    worker->done = job->result.unstarted =
        !job->space || !(worker->has_thread || start_thread(worker));
    if (!worker->done)
        sem_post(&worker->wake);
}

void workers_obey(struct workers *workers, const struct orders *orders,
                  const struct readings *readings)
{
    demotion_order(workers->demotion, orders->kernel_demotes);
    for (unsigned slot = 0; readings->occasion == OCCASION_TICK && slot < workers->slots_used;
         slot++)
        if (workers->spaces[slot] && !readings_have(readings, slot, workers->spaces[slot]->id))
            drop_space(workers, TAKE_PTR(workers->spaces[slot]));
    for (unsigned i = 0; i < orders->job_count; i++)
        start(workers, &orders->jobs[i], readings);
    for (unsigned i = 0; i < MAX_WORKERS; i++)
        if (orders->cancelled >> i & 1)
            workers->list[i].job.cancelled = true;
}

int workers_fd(const struct workers *workers)
{
    return workers->event_fd;
}

const struct result *workers_collect(struct workers *workers)
{
    eventfd_t unused;

    eventfd_read(workers->event_fd, &unused);
    FOR_EACH_WORKER (worker, workers) {
        struct job *job = &worker->job;

        if (!worker->busy || !worker->done)
            continue;
        worker->busy = false;
        /* The controller has given up on such a job, and does not look at its tally. */
        if (job->space != workers->spaces[job->order.slot])
            drop_space(workers, job->space);
        job->result.now_us = host_now_us();
        return &job->result;
    }
    return NULL;
}

void workers_read(const struct workers *workers, uint64_t now_us,
                  struct worker_reading readings[MAX_WORKERS])
{
    FOR_EACH_WORKER (worker, workers) {
        clockid_t clock;

        if (worker->busy && worker->has_thread && now_us >= worker->started_us + YOUNG_JOB_US &&
            pthread_getcpuclockid(worker->thread, &clock) == 0)
            readings[worker - workers->list] =
                (struct worker_reading){host_clock_us(clock), worker->job.inside};
    }
}

void workers_cancel(struct workers *workers)
{
    for (unsigned i = 0; workers && i < MAX_WORKERS; i++)
        workers->list[i].job.cancelled = true;
}

bool workers_free(struct workers *workers, uint64_t wait_us)
{
    uint64_t deadline = host_now_us() + wait_us;

    if (!workers)
        return true;
    FOR_EACH_WORKER (worker, workers)
        while (worker->busy) {
            if (host_now_us() > deadline)
                return false;
            if (!workers_collect(workers))
                usleep(5 * MSEC);
        }
    FOR_EACH_WORKER (worker, workers) {
        sem_post(&worker->wake);
        if (worker->has_thread)
            pthread_join(worker->thread, NULL);
    }
    for (unsigned slot = 0; slot < workers->slots_used; slot++)
        drop_space(workers, workers->spaces[slot]);
    history_free(workers->history);
    close(workers->event_fd);
    free(workers);
    return true;
}
