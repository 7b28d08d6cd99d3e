/*
 * The real jobs on a fake kernel with one process, whose pid can go to another process between any
 * two calls. The cgroup is a folder of plain files.
 */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

#include "act/job.h"
#include "cleanup.h"
#include "kernel/host.h"
#include "kernel/pages.h"
#include "kernel/tlb.h"
#include "kernel/walker.h"

#define PID 4000000
#define SLOT 1
#define PAGES 128
#define WALK_US (2 * MSEC)
#define PARTNER_US (10 * SEC)

/* Each owner of the pid is numbered from 1, which is also its address space's id. */
static struct {
    unsigned owner, calls, reuse_at;
    unsigned owner_of_fd[1024];
    unsigned walked;           /* the owner whose entries were last read */
    unsigned acts, wrong_acts; /* on another than that */
    unsigned moves;
    bool shared;
    struct slot slot;
} kernel;

static struct file_news file_news;
static uint64_t walk_us = WALK_US;

static unsigned owner_now(void)
{
    return kernel.owner += ++kernel.calls == kernel.reuse_at;
}

static int open_for_owner(void)
{
    int fd = open("/dev/null", O_RDONLY | O_CLOEXEC);

    kernel.owner_of_fd[fd] = owner_now();
    return fd;
}

/* A call on a process that has gone does nothing. */
static void act_on(unsigned owner)
{
    if (owner != owner_now())
        return;
    kernel.acts++;
    kernel.wrong_acts += owner != kernel.walked;
}

int pages_open_process(pid_t pid)
{
    return pid == PID ? open_for_owner() : -1;
}

void pages_advise(int pid_fd, struct iovec *ranges, size_t count, int advice)
{
    (void)ranges, (void)advice;
    if (count && pid_fd >= 0)
        act_on(kernel.owner_of_fd[pid_fd]);
}

bool pages_clear_accessed(pid_t pid, int pid_fd, bool anonymous, bool file)
{
    (void)pid, (void)anonymous, (void)file;
    act_on(kernel.owner_of_fd[pid_fd]);
    return true;
}

uint64_t tlb_flush_after(const struct tlb_target *target, bool (*clear)(void *), void *context)
{
    clear(context);
    act_on(kernel.owner_of_fd[target->pid_fd]);
    return PARTNER_US;
}

unsigned pages_map_in(pid_t pid, void **addresses, unsigned count)
{
    (void)pid, (void)addresses;
    return count;
}

bool pages_has_memory(pid_t pid)
{
    return pid == PID && owner_now();
}

int pages_move(pid_t pid, void **addresses, unsigned count, unsigned node,
               enum page_fate *ret_fates)
{
    (void)pid, (void)addresses, (void)node;
    kernel.moves += count;
    while (count--)
        ret_fates[count] = PAGE_ARRIVED;
    return 0;
}

int walker_open(const struct probe_port *port, pid_t pid, uint64_t address, unsigned stride,
                unsigned phase)
{
    (void)pid, (void)stride, (void)phase;
    port->scratch->cursor = address;
    return open_for_owner();
}

/* One run of touched pages, with a hole at its start. */
bool walker_read(const struct probe_port *port, int walk_fd)
{
    struct scratch *scratch = port->scratch;

    for (uint64_t end_us = host_thread_cpu_us() + walk_us; host_thread_cpu_us() < end_us;)
        ;
    scratch->run_count = kernel.owner_of_fd[walk_fd] == owner_now() && scratch->cursor <= GIB;
    if (scratch->run_count)
        kernel.walked = kernel.owner;
    scratch->task = (struct walked_task){.mm_id = kernel.owner_of_fd[walk_fd], .allowed_nodes = 3};
    scratch->runs[0] = (struct run){.address = GIB, .policy_nodes = ~0U, .count = PAGES};
    for (uint64_t i = 1; i < PAGES; i++)
        scratch->entries[i] = i << PAGE_BITS | PTE_PRESENT | PTE_ACCESSED;
    scratch->cursor = 2 * GIB;
    return false;
}

void walker_reread(const struct probe_port *port, unsigned count)
{
    (void)port, (void)count;
}

struct walked_task walker_look(const struct probe_port *port, pid_t pid)
{
    (void)port, (void)pid;
    return (struct walked_task){.mm_id = owner_now()};
}

bool walker_run(int program_fd, uint64_t argument)
{
    (void)program_fd, (void)argument;
    return false;
}

void walker_describe(const struct probe_port *port, unsigned count)
{
    for (struct frame *frame = port->scratch->frames; count--; frame++)
        *frame = (struct frame){frame->pfn, 1, SLOT, 0, .flags = kernel.shared ? FRAME_SHARED : 0};
}

volatile struct slot *probes_slot(const struct probes *probes, unsigned slot)
{
    (void)probes, (void)slot;
    return &kernel.slot;
}

volatile struct host_counters *probes_host(const struct probes *probes)
{
    static struct host_counters counters;

    (void)probes;
    return &counters;
}

bool probes_is_tenant(const struct probes *probes, uint64_t id)
{
    (void)probes, (void)id;
    return false;
}

static void put_file(int dir_fd, const char *name, const char *text)
{
    AUTO_CLOSE int fd = openat(dir_fd, name, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

    assert_true(dprintf(fd, "%s", text) >= 0);
}

static struct result run_job(struct job_order order, bool shared, unsigned reuse_at)
{
    static void (*const run[JOB_KINDS])(struct job *) = {
        [JOB_MOVE] = job_move, [JOB_EVICT] = job_evict, [JOB_SCAN] = job_scan};
    AUTO_FREE struct scratch *scratch = calloc(1, sizeof(*scratch));
    AUTO_FREE struct job *job = calloc(1, sizeof(*job));
    char folder[] = "/tmp/tierd-jobs-XXXXXX", here[] = ".";
    AUTO_CLOSE int fd = open(mkdtemp(folder), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct workspace space = {.path = here};
    struct demotion demotion = DEMOTION_INITIALIZER;
    struct stat st;

    assert_int_equal(fstat(fd, &st), 0);
    space.id = st.st_ino;
    put_file(fd, "cgroup.procs", "4000000\n");
    put_file(fd, "memory.stat", "");
    memset(&kernel, 0, sizeof(kernel));
    kernel.owner = 1;
    kernel.shared = shared;
    kernel.reuse_at = reuse_at;
    job->port = (struct probe_port){.scratch = scratch, .address_mask = PTE_ADDRESS};
    job->history = history_new();
    job->demotion = &demotion;
    job->cgroup_root_fd = fd;
    job->layout.topology = (struct topology){.fast = 1, .slow = 2};
    job->layout.nodes[0] = (struct node_memory){.span_count = 1, .spans = {{1, PAGES}}};
    job->port.file_news = &file_news;
    job->order = order;
    job->order.slot = SLOT;
    job->order.walk_cpu_us = 60 * SEC;
    job->space = &space;

    run[order.kind](job);
    scan_progress_release(&space.scan);
    free(space.processes);
    history_free(job->history);
    unlinkat(fd, "cgroup.procs", 0);
    unlinkat(fd, "memory.stat", 0);
    rmdir(folder);
    return job->result;
}

static const struct job_order scan = {
    JOB_SCAN,
    .scan = {.pass = {PASS_SAMPLE, .since_us = SEC}, .first_slice = true, .clear_limit = GIB}};
static const struct job_order evict = {
    JOB_EVICT,
    .evict = {.eviction = {64 * KIB, 64 * KIB, OFFLOAD_STATE_ACTIVE}, .level = HEAT_MAX}};
static const struct job_order move = {
    JOB_MOVE,
    .move = {.order = {.slow_nodes = 2, .demote = {.bytes = 64 * KIB, .classes = {{~0U}}}},
             .cpu_us = 60 * SEC}};

static void no_advice_reaches_the_next_owner_of_a_pid(struct job_order order, bool shared)
{
    unsigned calls;

    run_job(order, shared, 0);
    assert_true(kernel.acts > 0);
    calls = kernel.calls;
    for (unsigned reuse_at = 1; reuse_at <= calls; reuse_at++) {
        run_job(order, shared, reuse_at);
        assert_int_equal(kernel.wrong_acts, 0);
    }
}

static void a_reused_pid_is_not_paged_out(void **state)
{
    (void)state;
    no_advice_reaches_the_next_owner_of_a_pid(evict, false);
}

static void a_reused_pid_is_not_made_cold(void **state)
{
    (void)state;
    no_advice_reaches_the_next_owner_of_a_pid(scan, false);
}

static void a_reused_pid_does_not_have_its_bits_cleared(void **state)
{
    (void)state;
    no_advice_reaches_the_next_owner_of_a_pid(scan, true);
}

static void searches_count_as_walking(void **state)
{
    (void)state;
    assert_true(run_job(move, false, 0).walk_cpu_us >= WALK_US);
    assert_true(run_job(evict, false, 0).walk_cpu_us >= WALK_US);
}

static void a_search_that_outlasts_the_slice_still_ends_in_a_move(void **state)
{
    struct job_order order = move;

    (void)state;
    walk_us = order.move.cpu_us = 100 * MSEC;
    run_job(order, false, 0);
    walk_us = WALK_US;
    assert_true(kernel.moves > 0);
}

static void the_flush_s_other_thread_counts_as_walking(void **state)
{
    (void)state;
    assert_true(run_job(scan, true, 0).walk_cpu_us >= PARTNER_US);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reused_pid_is_not_paged_out),
        cmocka_unit_test(a_reused_pid_is_not_made_cold),
        cmocka_unit_test(a_reused_pid_does_not_have_its_bits_cleared),
        cmocka_unit_test(searches_count_as_walking),
        cmocka_unit_test(a_search_that_outlasts_the_slice_still_ends_in_a_move),
        cmocka_unit_test(the_flush_s_other_thread_counts_as_walking),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
