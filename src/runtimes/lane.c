#include "runtimes/lane.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>

#include "cleanup.h"
#include "kernel/host.h"
#include "runtimes/host_path.h"
#include "runtimes/runtime.h"
#include "units.h"

/* With the answer and a tick, a rename or a runtime's return shows within 2 s. */
#define POLL_US (700 * MSEC)
#define FIRST_RETRY_US (100 * MSEC) /* a runtime may make a cgroup just before it can name it */
#define FIRST_RETRIES 4
#define GAP_WAIT_PART 4  /* a judgement: what is missing comes this part later than it could */
#define USER_CPU_PART 10 /* a judgement: a user's files can take one part in this many of a CPU */
#define LASTING_US (5 * SEC) /* a judgement: a runtime that restarts is back by then */
#define STACK_BYTES (512 * KIB)

/* What changes when a file does. */
struct stamp {
    uint64_t inode, changed_ns;
};

struct inquiry {
    struct place place;
    _Atomic(struct identity *) news;
    atomic_bool dropped;

    /* The thread's own, once it has taken the inquiry from `incoming`. */
    struct inquiry *next;
    struct answer last;
    struct stamp stamp; /* of the last answer's witness, from before that answer */
    bool answered;
    unsigned failures;
    uint64_t due_us;
    uint64_t began_us, again_us; /* when it came, and when to ask about a gap in `last` */
};

struct lane {
    int news_fd;
    bool is_users;
    atomic_int error;
    uint64_t failing_since_us; /* the thread's own */
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct inquiry *incoming; /* this and the next are under the lock */
    bool closed;
};

static void free_inquiry(struct inquiry *inquiry)
{
    identity_free(inquiry->news);
    answer_release(&inquiry->last);
    free(inquiry);
}

static struct stamp stamp_of(const char *path)
{
    struct stat status;

    if (!path || stat(HOST_PATH(path), &status) < 0)
        return (struct stamp){};
    return (struct stamp){status.st_ino, (uint64_t)status.st_ctim.tv_sec * SEC * 1000 +
                                             (uint64_t)status.st_ctim.tv_nsec};
}

static int publish(const struct lane *lane, struct inquiry *inquiry, struct answer *answer)
{
    if (!inquiry->answered || !identity_equal(&answer->identity, &inquiry->last.identity)) {
        struct identity *copy = calloc(1, sizeof(*copy));

        if (!copy || !identity_copy(copy, &answer->identity)) {
            identity_free(copy);
            return -ENOMEM;
        }
        identity_free(atomic_exchange(&inquiry->news, copy));
        eventfd_write(lane->news_fd, 1);
    }
    answer_release(&inquiry->last);
    inquiry->last = TAKE(*answer, (struct answer){});
    inquiry->answered = true;
    return 0;
}

static void note_outcome(struct lane *lane, int error, uint64_t began_us)
{
    lane->failing_since_us = error ? lane->failing_since_us ?: began_us : 0;
    if (error && host_now_us() < lane->failing_since_us + LASTING_US)
        return;
    if (atomic_exchange(&lane->error, error) != error)
        eventfd_write(lane->news_fd, 1);
}

static bool must_ask(const struct inquiry *inquiry, struct stamp stamp, uint64_t now_us)
{
    return !inquiry->answered || (inquiry->last.gap && now_us >= inquiry->again_us) ||
           (stamp.inode && memcmp(&stamp, &inquiry->stamp, sizeof(stamp)) != 0);
}

/* A gap may last for good, so its waits grow. But a service that was slow to start soon ends. */
static uint64_t gap_wait_us(const struct inquiry *inquiry, uint64_t now_us)
{
    return inquiry->last.gap == -ETIMEDOUT ? 0 : (now_us - inquiry->began_us) / GAP_WAIT_PART;
}

static void attend(struct lane *lane, struct inquiry *inquiry)
{
    AUTO(answer_release) struct answer answer = {};
    struct stamp stamp = stamp_of(inquiry->last.witness);
    uint64_t began_us = host_now_us();
    int r = 0;

    if (must_ask(inquiry, stamp, began_us)) {
        r = runtime_ask(&inquiry->place, inquiry->answered ? &inquiry->last.identity : NULL,
                        &answer);
        note_outcome(lane, r == -ESRCH || r == -ENODATA ? 0 : r, began_us);
        if (r == 0 && publish(lane, inquiry, &answer) == 0)
            inquiry->stamp = stamp;
        inquiry->again_us = began_us + gap_wait_us(inquiry, began_us);
    }
    if (r == -ENODATA || (inquiry->answered && !inquiry->last.witness && !inquiry->last.gap))
        inquiry->due_us = UNLIMITED;
    else if (r == -ESRCH && inquiry->failures++ < FIRST_RETRIES)
        inquiry->due_us = host_now_us() + FIRST_RETRY_US;
    else /* on a grid, so that one waking serves them all */
        inquiry->due_us = (host_now_us() / POLL_US + 1) * POLL_US;
}

/* Waits until `due_us` for inquiries, and puts them in front. False once the lane is closed. */
static bool receive(struct lane *lane, uint64_t due_us, struct inquiry **list)
{
    struct timespec due = {(time_t)(due_us / SEC), (long)(due_us % SEC * 1000)};
    struct inquiry *incoming, **end = &incoming;
    bool open;

    pthread_mutex_lock(&lane->lock);
    if (due_us && !lane->incoming && !lane->closed)
        pthread_cond_clockwait(&lane->wake, &lane->lock, CLOCK_MONOTONIC, &due);
    incoming = TAKE_PTR(lane->incoming);
    open = !lane->closed;
    pthread_mutex_unlock(&lane->lock);
    while (*end)
        end = &(*end)->next;
    *end = *list;
    *list = incoming;
    return open;
}

static bool is_called(struct lane *lane)
{
    bool called;

    pthread_mutex_lock(&lane->lock);
    called = lane->incoming || lane->closed;
    pthread_mutex_unlock(&lane->lock);
    return called;
}

/* Returns when the next is due. New containers do not wait for the rest of a round. */
static uint64_t go_round(struct lane *lane, struct inquiry **link)
{
    uint64_t now_us = host_now_us(), due_us = UNLIMITED;

    while (*link) {
        struct inquiry *inquiry = *link;

        if (inquiry->dropped) {
            *link = inquiry->next;
            free_inquiry(inquiry);
            continue;
        }
        if (inquiry->due_us <= now_us) {
            uint64_t cpu_us = lane->is_users ? host_thread_cpu_us() : 0;

            if (inquiry->due_us && is_called(lane))
                return 0;
            attend(lane, inquiry);
            if (lane->is_users)
                usleep((useconds_t)((host_thread_cpu_us() - cpu_us) * (USER_CPU_PART - 1)));
        }
        due_us = min_u64(due_us, inquiry->due_us);
        link = &inquiry->next;
    }
    return due_us;
}

static void free_lane(struct lane *lane)
{
    cleanup_close(&lane->news_fd);
    pthread_cond_destroy(&lane->wake);
    pthread_mutex_destroy(&lane->lock);
    free(lane);
}

static void *run(void *context)
{
    struct lane *lane = context;
    struct inquiry *list = NULL;

    for (uint64_t due_us = UNLIMITED; receive(lane, due_us, &list);)
        due_us = go_round(lane, &list);
    while (list)
        free_inquiry(TAKE(list, list->next));
    free_lane(lane);
    return NULL;
}

struct lane *lane_open(int news_fd, bool is_users)
{
    struct lane *lane = malloc(sizeof(*lane));
    pthread_attr_t attributes;
    pthread_t thread;

    if (!lane)
        return NULL;
    *lane = (struct lane){fcntl(news_fd, F_DUPFD_CLOEXEC, 0), is_users,
                          .lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    if (lane->news_fd < 0 || pthread_create(&thread, &attributes, run, lane) != 0)
        free_lane(TAKE_PTR(lane));
    pthread_attr_destroy(&attributes);
    return lane;
}

void lane_close(struct lane *lane)
{
    pthread_mutex_lock(&lane->lock);
    lane->closed = true;
    pthread_cond_signal(&lane->wake);
    pthread_mutex_unlock(&lane->lock);
}

int lane_error(const struct lane *lane)
{
    return lane->error;
}

struct inquiry *lane_inquire(struct lane *lane, const struct place *place)
{
    struct inquiry *inquiry = calloc(1, sizeof(*inquiry));

    if (!inquiry)
        return NULL;
    inquiry->place = *place;
    inquiry->began_us = host_now_us();
    pthread_mutex_lock(&lane->lock);
    inquiry->next = TAKE(lane->incoming, inquiry);
    pthread_cond_signal(&lane->wake);
    pthread_mutex_unlock(&lane->lock);
    return inquiry;
}

struct identity *inquiry_take(struct inquiry *inquiry)
{
    return atomic_exchange(&inquiry->news, NULL);
}

void inquiry_drop(struct inquiry *inquiry)
{
    inquiry->dropped = true;
}
