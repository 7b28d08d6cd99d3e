#include "act/members.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "array.h"
#include "cleanup.h"
#include "kernel/cgroup.h"
#include "kernel/file.h"
#include "kernel/host.h"
#include "kernel/lru_gen.h"
#include "kernel/memcg.h"
#include "kernel/pages.h"
#include "kernel/threads.h"
#include "units.h"

#define LIST_LIFE_FACTOR 10  /* times its cost; a judgement */
#define REOPEN_US (60 * SEC) /* a judgement: it reads the figures of every cgroup on the host */

struct member_walk {
    struct job *job;
    void (*visit)(struct member_walk *walk, int dir_fd, const char *path);

    struct owner *processes;
    size_t count;

    uint64_t sought_id;
    int found_fd;

    uint64_t wanted, available;
    enum reclaim_kind kind;
};

/* A match with no memory controller is charged nothing: its pages are the tenant's above it. */
static bool stands_apart(const struct member_walk *walk, uint64_t id, const char *path)
{
    char file[PATH_MAX + sizeof("/memory.current")];

    if (id == walk->job->space->id || !probes_is_tenant(walk->job->probes, id))
        return false;
    snprintf(file, sizeof(file), "%s/memory.current", path);
    return faccessat(walk->job->cgroup_root_fd, file, F_OK, 0) == 0;
}

static bool visit_member(const char *path, uint64_t id, void *context)
{
    struct member_walk *walk = context;
    AUTO_CLOSE int fd = -1;

    if (walk->job->cancelled || stands_apart(walk, id, path))
        return false;
    fd = cgroup_open(walk->job->cgroup_root_fd, path, id);
    if (fd >= 0)
        walk->visit(walk, fd, path);
    return fd >= 0;
}

static void walk_members(struct member_walk *walk)
{
    if (visit_member(walk->job->space->path, walk->job->space->id, walk))
        cgroup_walk(walk->job->cgroup_root_fd, walk->job->space->path, visit_member, walk);
}

static void add_process(struct member_walk *walk, pid_t pid, bool visits)
{
    pid_t live = pages_has_memory(pid) ? pid : threads_find_live(pid);

    if (live && ARRAY_MAKE_ROOM(walk->processes, walk->count))
        walk->processes[walk->count++] =
            (struct owner){.pid = live, .visits = visits, .is_thread = live != pid};
}

/* A threaded cgroup refuses the read; its processes are listed at the top of its subtree. */
static void add_processes(struct member_walk *walk, int dir_fd, const char *path)
{
    AUTO_FREE char *text = NULL;
    uint64_t pid;

    (void)path;
    if (file_read(dir_fd, "cgroup.procs", &text) < 0)
        return;
    for (const char *at = text; at && parse_u64(&at, &pid); at = parse_next_line(at))
        add_process(walk, (pid_t)pid, false);
}

static int compare_processes(const void *left, const void *right)
{
    const struct owner *a = left, *b = right;

    return a->pid != b->pid ? a->pid - b->pid : a->visits - b->visits;
}

static bool has_pid(const pid_t *pids, size_t count, pid_t pid)
{
    while (count && pids[count - 1] != pid)
        count--;
    return count != 0;
}

bool members_may_enter(const struct job *job, const struct owner *process)
{
    return !job->order.hands_off && !has_pid(job->order.shunned, MAX_WORKERS, process->pid) &&
           (!process->visits || has_pid(job->order.visitors, MAX_VISITORS, process->pid));
}

void members_list_processes(struct job *job, uint64_t max_age_us)
{
    struct member_walk walk = {.job = job, .visit = add_processes};
    pid_t last = 0, self = getpid();
    uint64_t started_us;

    if (max_age_us && job->space->listed_us &&
        host_now_us() - job->space->listed_us <
            max_u64(max_age_us, LIST_LIFE_FACTOR * job->space->listing_cpu_us))
        return;
    started_us = host_thread_cpu_us();
    if (!job->order.hands_off) {
        walk_members(&walk);
        for (unsigned i = 0; i < MAX_VISITORS && job->order.visitors[i]; i++)
            add_process(&walk, job->order.visitors[i], true);
    }

    free(job->space->processes);
    job->space->processes = walk.processes;
    job->space->process_count = 0;
    /* From the end of the listing, so that one that takes long is not stale at once. */
    job->space->listed_us = job->cancelled ? 0 : host_now_us();
    job->space->listing_cpu_us = host_thread_cpu_us() - started_us;
    if (walk.count)
        qsort(walk.processes, walk.count, sizeof(*walk.processes), compare_processes);
    for (size_t i = 0; i < walk.count; i++) {
        pid_t pid = walk.processes[i].pid;

        if (pid != TAKE(last, pid) && pid != self)
            job->space->processes[job->space->process_count++] = walk.processes[i];
    }
}

/* What a cgroup with no children has to give. */
static uint64_t leaf_bytes(const struct member_walk *walk, int dir_fd, const char *path)
{
    struct memcg_stat stat;
    uint64_t current = 0;
    struct stat st;

    if (!*path || fstat(dir_fd, &st) < 0 || st.st_nlink > 2)
        return 0;
    if (walk->kind == RECLAIM_FILE)
        return memcg_read_stat(dir_fd, &stat) < 0 ? 0 : stat.bytes[MEMCG_FILE_UNMAPPED];
    return file_read_u64(dir_fd, "memory.current", &current) < 0 ? 0 : current;
}

static void count_leaf(struct member_walk *walk, int dir_fd, const char *path)
{
    walk->available += leaf_bytes(walk, dir_fd, path);
}

static void reclaim_leaf(struct member_walk *walk, int dir_fd, const char *path)
{
    uint64_t has = leaf_bytes(walk, dir_fd, path), floor = 0, current = 0;
    uint64_t part = min_u64(mul_div(walk->wanted, has, walk->available), has);

    /* The kernel ignores the memory.min of the very cgroup that it is asked to reclaim from. */
    file_read_u64(dir_fd, "memory.min", &floor);
    file_read_u64(dir_fd, "memory.current", &current);
    part = min_u64(part, sub_sat(current, floor));
    if (part >= PAGE_BYTES)
        memcg_reclaim(dir_fd, part, walk->kind);
}

static void match_id(struct member_walk *walk, int dir_fd, const char *path)
{
    struct stat st;

    if (walk->found_fd < 0 && fstat(dir_fd, &st) == 0 && st.st_ino == walk->sought_id)
        walk->found_fd = cgroup_open(walk->job->cgroup_root_fd, path, walk->sought_id);
}

int members_open(struct job *job, uint64_t id)
{
    struct member_walk walk = {.job = job, .visit = match_id, .sought_id = id, .found_fd = -1};

    walk_members(&walk);
    return walk.found_fd;
}

void members_reclaim(struct job *job, uint64_t bytes, enum reclaim_kind kind)
{
    struct member_walk walk = {.job = job, .wanted = bytes, .kind = kind};

    job->inside = 0;
    if (!job->has_nested && *job->space->path) {
        AUTO_CLOSE int fd = cgroup_open(job->cgroup_root_fd, job->space->path, job->space->id);

        if (fd >= 0)
            memcg_reclaim(fd, bytes, kind);
        return;
    }
    /* memory.reclaim would take from the nested tenants too, so ask the tenant's own leaves. */
    walk.visit = count_leaf;
    walk_members(&walk);
    walk.visit = reclaim_leaf;
    walk_members(&walk);
}

static bool is_member(const char *path, void *context)
{
    const struct member_walk *walk = context;
    size_t length = strlen(walk->job->space->path);
    char ancestor[PATH_MAX];
    struct stat st;

    if (strncmp(path, walk->job->space->path, length) != 0 ||
        (length && path[length] && path[length] != '/'))
        return false;
    if (!walk->job->has_nested)
        return true;
    snprintf(ancestor, sizeof(ancestor), "%s", path);
    while (strlen(ancestor) > length) {
        char *slash = strrchr(ancestor, '/');

        if (fstatat(walk->job->cgroup_root_fd, ancestor, &st, 0) == 0 &&
            probes_is_tenant(walk->job->probes, st.st_ino))
            return false;
        *(slash ? slash : ancestor) = '\0';
    }
    return true;
}

bool members_reclaim_node(struct job *job, unsigned node, uint64_t bytes, bool anonymous)
{
    struct member_walk walk = {
        .job = job,
    };
    struct lru_request request = {
        .node = node,
        .bytes = bytes,
        .anonymous = anonymous,
        .includes = is_member,
        .context = &walk,
    };

    job->inside = 0;
    return lru_gen_reclaim(&request) == 0;
}

static int64_t age(struct job *job, struct lru_ageing ageing)
{
    struct member_walk walk = {.job = job};

    job->inside = 0;
    ageing.nodes = job->layout.topology.fast | job->layout.topology.slow;
    ageing.includes = is_member;
    ageing.context = &walk;
    return lru_gen_age(&ageing);
}

int64_t members_age(struct job *job, uint64_t again_after_us)
{
    return age(job, (struct lru_ageing){.again_after_us = again_after_us});
}

void members_open_generation(struct job *job)
{
    uint64_t now_us = host_now_us();

    if (job->space->opened_us && now_us < job->space->opened_us + REOPEN_US)
        return;
    job->space->opened_us = now_us;
    age(job, (struct lru_ageing){.only_opens = true});
}

uint32_t members_allowed_nodes(const struct job *job)
{
    AUTO_CLOSE int fd = cgroup_open(job->cgroup_root_fd, job->space->path, job->space->id);
    uint32_t allowed;

    if (fd < 0)
        return 0;
    return file_read_nodes(fd, "cpuset.mems.effective", &allowed) < 0 ? ~0U : allowed;
}
