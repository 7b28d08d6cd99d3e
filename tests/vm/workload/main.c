/* A tenant for tests: it knows its own hot pages, checks its own data, and takes commands. */
#include <linux/mempolicy.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "placement.h"
#include "team.h"

#define GROWTH_STEP_PAGES (HUGE_PAGE / PAGE)

static const char usage[] =
    "usage: workload size=SIZE [KEY=VALUE]...\n"
    "Prints `ok` once its memory is filled. Then it answers each line of input with one line:\n"
    "`ok [NAME=NUMBER]...` or `error TEXT`. It exits with status 1 if its data is ever wrong.\n"
    "Commands:\n"
    "  set KEY=VALUE...  changes settings; growth goes on after the answer\n"
    "  grow              answers once the size is reached\n"
    "  placement [SIZE]  hot_bytes, hot_local_bytes, hot_absent_bytes; local_ppm of accesses,\n"
    "                    the best_ppm that SIZE of local memory allows, and missing_bytes to it\n"
    "  report            size_bytes; since the last reset: elapsed_ms, accesses, the leader's\n"
    "                    requests with p50_ns, p99_ns and p999_ns, the longest_ns that\n"
    "                    one or a step of growth took, and the cgroup's peak_local_bytes\n"
    "  unmap             takes shared memory out of the page tables, as if its user had exited\n"
    "  reset | quit\n"
    "  verify            reads all memory and checks every byte; `wake` is the same\n";

struct workload {
    struct member leader;
    uint64_t reset_ns;
    uint64_t last_growth_ns;
    uint64_t peak_local_bytes;
};

static uint64_t wanted_pages(const struct team *team)
{
    const struct options *options = &team->options;
    bool bursting = (uint64_t)(seconds_since(team->steered_ns) / options->burst_every) % 2 == 0;

    return (options->size + (bursting ? options->burst : 0)) / PAGE;
}

/* Takes one step towards the wanted size. Returns the milliseconds until the next, or -1. */
static int resize(struct workload *workload)
{
    struct team *team = workload->leader.team;
    struct data *data = team->data;
    uint64_t wanted = wanted_pages(team), rate = team->options.grow_rate;
    uint64_t step_ns = mul_div(HUGE_PAGE, 1000000000, rate), now = now_ns();
    uint64_t due_ns = workload->last_growth_ns + step_ns;

    if (wanted <= data->pages) {
        if (wanted < data->pages)
            data->resize(data, wanted);
        return -1;
    }
    if (now < due_ns)
        return (int)((due_ns - now) / 1000000) + 1;
    /* A late step does not put off the next, but a pause earns four steps at most. */
    workload->last_growth_ns = max_u64(due_ns, sub_sat(now, 4 * step_ns));
    data->resize(data, min_u64(wanted, data->pages + GROWTH_STEP_PAGES));
    latency_note_wait(&workload->leader.latency, now_ns() - now);
    /* A peak comes right after an allocation, where an observer outside would miss it. */
    workload->peak_local_bytes =
        max_u64(workload->peak_local_bytes, cgroup_local_bytes(team->options.local));
    return 0;
}

static void grow(struct workload *workload)
{
    for (int wait_ms; (wait_ms = resize(workload)) >= 0;)
        poll(NULL, 0, wait_ms);
}

static bool can_resize(const struct team *team, const struct options *options)
{
    if (options->size == team->options.size && !options->burst)
        return true;
    return (options->kind == KIND_SMALL || options->kind == KIND_HUGE) && team->size == 1 &&
           options->size >= PAGE &&
           add_sat(options->size, options->burst) / PAGE <= team->data->max_pages;
}

static const char *steer(struct team *team, char *words)
{
    struct options options = team->options;

    while (words)
        if (!options_set(&options, strsep(&words, " "), true))
            return "bad setting";
    if (!can_resize(team, &options))
        return "cannot change to that size";
    team->options = options;
    team->steered_ns = now_ns();
    return NULL;
}

static void print_placement(struct member *leader, uint64_t share_bytes)
{
    const struct team *team = leader->team;
    struct placement placement;

    pattern_update(&leader->pattern, &team->options, team->data->pages,
                   seconds_since(team->steered_ns));
    placement =
        placement_of_hot_set(team->data, &leader->pattern, team->options.local, share_bytes / PAGE);
    printf("ok hot_bytes=%" PRIu64 " hot_local_bytes=%" PRIu64 " hot_absent_bytes=%" PRIu64
           " local_ppm=%.0f best_ppm=%.0f missing_bytes=%" PRIu64 "\n",
           leader->pattern.hot_pages * PAGE, placement.local_pages * PAGE,
           placement.absent_pages * PAGE, placement.local_accesses * 1e6,
           pattern_share(&leader->pattern, share_bytes / PAGE) * 1e6,
           placement.missing_pages * PAGE);
}

static void print_report(const struct workload *workload)
{
    const struct latency *latency = &workload->leader.latency;
    const struct team *team = workload->leader.team;

    printf("ok size_bytes=%" PRIu64 " elapsed_ms=%.0f accesses=%" PRIu64 " requests=%" PRIu64
           " p50_ns=%" PRIu64 " p99_ns=%" PRIu64 " p999_ns=%" PRIu64 " peak_local_bytes=%" PRIu64
           " longest_ns=%" PRIu64 "\n",
           team->data->pages * PAGE, seconds_since(workload->reset_ns) * 1000,
           (uint64_t)team->accesses, latency->requests, latency_percentile_ns(latency, 0.5),
           latency_percentile_ns(latency, 0.99), latency_percentile_ns(latency, 0.999),
           workload->peak_local_bytes, latency->longest_ns);
}

static void reset(struct workload *workload)
{
    workload->leader.latency = (struct latency){0};
    workload->leader.team->accesses = 0;
    workload->peak_local_bytes = 0;
    workload->reset_ns = now_ns();
}

static const char *unmap(const struct team *team)
{
    if (team->options.kind != KIND_SHARED)
        return "only shared memory outlives its entries";
    return madvise(team->data->address(team->data, 0), team->data->pages * PAGE, MADV_DONTNEED) < 0
               ? "madvise failed"
               : NULL;
}

/* Returns false when it is time to exit. */
static bool obey(struct workload *workload, char *line)
{
    struct team *team = workload->leader.team;
    const char *command = strsep(&line, " "), *error = NULL;
    uint64_t share_bytes = UNLIMITED;

    if (strcmp(command, "placement") == 0 && (!line || parse_size(line, &share_bytes))) {
        print_placement(&workload->leader, share_bytes);
        return true;
    }
    if (strcmp(command, "report") == 0) {
        print_report(workload);
        return true;
    }
    if (strcmp(command, "set") == 0)
        error = steer(team, line);
    else if (strcmp(command, "grow") == 0)
        grow(workload);
    else if (strcmp(command, "reset") == 0)
        reset(workload);
    else if (strcmp(command, "verify") == 0 || strcmp(command, "wake") == 0)
        team->data->verify(team->data);
    else if (strcmp(command, "unmap") == 0)
        error = unmap(team);
    else if (strcmp(command, "quit") != 0)
        error = "bad command";
    printf("%s%s\n", error ? "error " : "ok", error ? error : "");
    return strcmp(command, "quit") != 0;
}

static void serve(struct workload *workload)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    uint64_t next_turn_ns = 0;
    char line[256];

    for (;;) {
        int growth_ms = resize(workload), wait_ms;

        if (now_ns() >= next_turn_ns) {
            uint64_t rest_ms = (uint64_t)member_take_turn(&workload->leader);

            next_turn_ns = now_ns() + rest_ms * 1000000;
        }
        wait_ms = (int)((sub_sat(next_turn_ns, now_ns()) + 999999) / 1000000);
        if (poll(&input, 1, growth_ms >= 0 && growth_ms < wait_ms ? growth_ms : wait_ms) <= 0)
            continue;
        if (!fgets(line, sizeof(line), stdin))
            return;
        line[strcspn(line, "\n")] = '\0';
        if (!obey(workload, line))
            return;
    }
}

static struct data *open_data(const struct options *options, struct content content, bool in_server)
{
    if (options->kind == KIND_READ)
        return reader_open(options, content);
    if (options->kind == KIND_KVM)
        return machine_open(options, content);
    return (in_server ? store_open : region_open)(options, content);
}

static struct team *set_up(struct options options)
{
    struct content content = {.seed = mix(now_ns())};
    struct team *team;
    bool in_server;

    in_server = options.kind == KIND_REDIS || options.kind == KIND_MEMCACHED;
    if (in_server && options.processes * options.threads > 1)
        errx(2, "a server is driven by one thread");
    content.random_words = options.compressible ? PAGE_WORDS / 4 : PAGE_WORDS;
    team = team_create(open_data(&options, content, in_server), &options);
    if (!can_resize(team, &options))
        errx(2, "this kind of workload cannot burst");
    return team;
}

static void *work(void *argument)
{
    static struct workload workload;
    const struct options *options = argument;
    unsigned long nodes = 1UL << options->node;
    struct team *team;

    if (options->bound_thread &&
        syscall(SYS_set_mempolicy, MPOL_BIND, &nodes, 8 * sizeof(nodes)) < 0)
        err(1, "set_mempolicy");
    team = workload.leader.team = set_up(*options);
    grow(&workload);
    team->data->seal(team->data);
    if (options->lock_all && mlockall(MCL_CURRENT | MCL_FUTURE) < 0)
        err(1, "mlockall");
    team_start(team);
    team->steered_ns = workload.reset_ns = now_ns();
    puts("ok");
    serve(&workload);
    exit(0);
}

int main(int argc, char **argv)
{
    static struct options options;
    pthread_t thread;

    if (argc == 2 && strcmp(argv[1], "--help") == 0) {
        printf("%s%s", usage, options_help);
        return 0;
    }
    options = default_options;
    while (*++argv)
        if (!options_set(&options, *argv, false))
            errx(2, "bad setting %s; see --help", *argv);
    if (options.size < PAGE)
        errx(2, "size= is required; see --help");
    /* poll cannot see a command that waits in a buffer. */
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);

    if (!options.leaderless && !options.bound_thread)
        work(&options);
    if (pthread_create(&thread, NULL, work, &options) != 0)
        errx(1, "cannot start a thread");
    if (options.leaderless)
        syscall(SYS_exit, 0);
    return pthread_join(thread, NULL);
}
