#include "team.h"

#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Waking up is costly in an emulator, so a larger team's members take fewer, longer turns. */
#define TURN_MS 40
#define LONGEST_REST_MS 320

/* After a stall, no more than this many seconds of missed accesses are made up. */
#define BACKLOG 0.5

struct team *team_create(struct data *data, const struct options *options)
{
    struct team *team =
        mmap(NULL, sizeof(*team), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    if (team == MAP_FAILED)
        err(1, "mmap");
    team->data = data;
    team->options = *options;
    team->steered_ns = now_ns();
    team->size = options->processes * options->threads;
    return team;
}

static bool may_write(const struct team *team)
{
    enum kind kind = team->options.kind;

    /* Writers would race, end the sharing of forked pages, or keep a file's pages dirty. */
    return team->options.write && team->size == 1 && kind != KIND_COW && kind != KIND_FILE;
}

static double add_due(double due, double per_second, double elapsed)
{
    return fmin(due + per_second * elapsed, per_second * BACKLOG + 1);
}

static void flush_one_page(void)
{
    static _Alignas(PAGE) volatile char page[PAGE];

    page[0] = 1;
    if (madvise((void *)page, PAGE, MADV_DONTNEED_LOCKED) < 0)
        err(1, "madvise");
}

/* Returns false once nothing is due. */
static bool serve_request(struct member *member)
{
    struct team *team = member->team;
    const struct pattern *pattern = &member->pattern;
    size_t hot = (size_t)fmin(member->hot_due, (double)team->data->request_pages);
    size_t warm = (size_t)fmin(member->warm_due, (double)(team->data->request_pages - hot));
    uint64_t pages[MAX_REQUEST_PAGES], asked_ns, start_ns, end_ns;

    /* Under an unlimited pace, hot pages would never leave room for the warm ones. */
    if (member->warm_due >= (double)team->data->request_pages) {
        hot = 0;
        warm = team->data->request_pages;
    }
    if (hot + warm == 0)
        return false;
    for (size_t i = 0; i < hot; i++) {
        uint64_t serial = member->hot_serial++ * team->size + member->number;

        pages[i] = pattern_draw(pattern, serial);
    }
    for (size_t i = 0; i < warm; i++)
        pages[hot + i] =
            pattern_warm_page(pattern, member->warm_serial++ * team->size + member->number);
    member->hot_due -= (double)hot;
    member->warm_due -= (double)warm;

    start_ns = asked_ns = now_ns();
    if (team->options.flushing) {
        flush_one_page();
        start_ns = now_ns();
    }
    team->data->access(team->data, pages, hot + warm, may_write(team));
    end_ns = now_ns();
    latency_add(&member->latency, end_ns - start_ns);
    latency_note_wait(&member->latency, end_ns - asked_ns);
    team->accesses += hot + warm;
    return true;
}

int member_take_turn(struct member *member)
{
    const struct team *team = member->team;
    const struct options *options = &team->options;
    uint64_t start_ns = now_ns(), turn_ms = min_u64(TURN_MS * team->size, LONGEST_REST_MS);
    double elapsed = (double)(start_ns - member->last_turn_ns + 1) / 1e9, hot, warm;

    member->last_turn_ns = start_ns;
    pattern_update(&member->pattern, options, team->data->pages, seconds_since(team->steered_ns));
    hot = (double)member->pattern.hot_pages / (double)team->size;
    warm = (double)member->pattern.warm_pages / (double)team->size;
    member->hot_due = hot > 0 ? add_due(member->hot_due, hot * options->passes, elapsed) : 0;
    member->warm_due =
        warm > 0 ? add_due(member->warm_due, warm / options->warm_every, elapsed) : 0;

    while (serve_request(member))
        if (now_ns() - start_ns > turn_ms * 1000000)
            return 0;
    return (int)turn_ms;
}

static void *follow(void *argument)
{
    struct member *member = argument;

    member->team->ready++;
    for (;;)
        poll(NULL, 0, member_take_turn(member));
    return NULL;
}

static struct member *new_member(struct team *team, uint64_t number)
{
    struct member *member = must_allocate(1, sizeof(*member));

    member->team = team;
    member->number = number;
    return member;
}

static void start_threads(struct team *team, uint64_t process)
{
    pthread_t thread;

    for (uint64_t i = 1; i < team->options.threads; i++)
        if (pthread_create(&thread, NULL, follow,
                           new_member(team, process * team->options.threads + i)) != 0)
            errx(1, "cannot start a thread");
}

static void follower_died(int signal_number)
{
    (void)signal_number;
    _exit(1);
}

void team_start(struct team *team)
{
    /* A follower that finds wrong data exits, and the test must hear of it. */
    struct sigaction action = {.sa_handler = follower_died, .sa_flags = SA_NOCLDSTOP};

    sigaction(SIGCHLD, &action, NULL);
    for (uint64_t process = 1; process < team->options.processes; process++) {
        pid_t child = fork();

        if (child < 0)
            err(1, "fork");
        if (child > 0)
            continue;
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        /* fork copies no page tables of shared mappings. */
        for (uint64_t page = 0; page < team->data->pages; page++)
            team->data->access(team->data, &page, 1, false);
        start_threads(team, process);
        follow(new_member(team, process * team->options.threads));
    }
    start_threads(team, 0);
    while (team->ready < team->size - 1)
        poll(NULL, 0, TURN_MS);
}
