#include "kernel/probes.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/selftest.h"
#include "kernel/truth.h"
#include "nodes.h"
#include "tierd.skel.h"
#include "units.h"

#define SLOTS_BYTES (SLOT_COUNT * sizeof(struct slot))
#define SCRATCHES_BYTES (MAX_WORKERS * sizeof(struct scratch))
#define SUM_TRIES 4
#define MOST_SUM_RUNS 16384 /* for a million cgroups */
#define SEE_DEBUG "; set TIERD_BPF_DEBUG=1 for libbpf's account"

struct probes {
    struct tierd_bpf *bpf;
    struct support support;
    struct ring_buffer *ring;
    struct slot *slots;
    struct scratch *scratches;
    unsigned slots_used; /* one past the highest ever given out */
    unsigned events;
};

__attribute__((format(printf, 2, 0))) static int print_debug(enum libbpf_print_level level,
                                                             const char *format, va_list arguments)
{
    return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, arguments);
}

static int note_event(void *context, void *data, size_t size)
{
    struct probes *probes = context;

    if (size >= sizeof(enum event))
        probes->events |= 1U << *(const enum event *)data;
    return 0;
}

static void *map_array(const struct bpf_map *map, size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, bpf_map__fd(map), 0);

    return memory == MAP_FAILED ? NULL : memory;
}

/* Returns the program's own result, or a negative errno. */
static int run_program(const struct bpf_program *program)
{
    LIBBPF_OPTS(bpf_test_run_opts, options);
    int r = bpf_prog_test_run_opts(bpf_program__fd(program), &options);

    return r < 0 ? r : (int)options.retval;
}

static const char *load_failure(int error)
{
    switch (error) {
    case -EPERM:
        return "the kernel refused to load BPF; run tierd as root, and let seccomp and any "
               "security module allow bpf()" SEE_DEBUG;
    case -ENOMEM:
        return "there is no memory for the BPF maps; raise tierd's memory limit by 16M";
    default:
        return "this kernel cannot make tierd's BPF maps, or its BTF cannot be read; it needs "
               "CONFIG_BPF_SYSCALL" SEE_DEBUG;
    }
}

/* These hooks are on busy paths, and wait until they are needed. */
static bool is_lazy(enum feature feature)
{
    return feature == FEATURE_CACHE_HEAT || feature == FEATURE_STRICT_BOUND;
}

static void detach_unused(struct probes *probes)
{
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (!features_have(&probes->support.features, feature))
            loader_detach(probes->bpf, feature);
}

static void locate_and_test(struct probes *probes)
{
    struct support *support = &probes->support;
    struct tierd_bpf *bpf = probes->bpf;
    struct probe_port port;
    uint32_t nodes = 0;

    bpf->bss->top_shift = truth_top_shift();
    if (features_have(&support->features, FEATURE_FRAMES))
        selftest_locate(support, bpf_program__fd(bpf->progs.locate_frames));
    if (features_have(&support->features, FEATURE_HEAT) && run_program(bpf->progs.locate_tables))
        support_note(support, FEATURE_HEAT, FEATURE_NO_SYMBOLS, "no " SYMBOL_DIRECT_MAP);
    file_read_nodes(AT_FDCWD, "/sys/devices/system/node/has_memory", &nodes);
    port = probes_claim_port(probes, 0);
    selftest_run(support, &port, nodes);
    bpf->bss->worker_tids[0] = 0;
}

static int start(struct probes *probes)
{
    int r = loader_load(&probes->support, &probes->bpf);
    struct tierd_bpf *bpf = probes->bpf;

    if (r < 0)
        return r;
    bpf->bss->daemon_pid = (uint32_t)getpid();
    probes->slots_used = OTHER_SLOT + 1;
    probes->slots = map_array(bpf->maps.slots, SLOTS_BYTES);
    probes->scratches = map_array(bpf->maps.scratches, SCRATCHES_BYTES);
    probes->ring = ring_buffer__new(bpf_map__fd(bpf->maps.events), note_event, probes, NULL);
    if (!probes->slots || !probes->scratches || !probes->ring)
        return -ENOMEM;

    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (!is_lazy(feature))
            loader_attach(&probes->support, bpf, feature);
    locate_and_test(probes);
    detach_unused(probes);
    return 0;
}

int probes_open(struct probes **ret_probes, const char **ret_why)
{
    struct probes *probes = calloc(1, sizeof(*probes));
    int r;

    libbpf_set_print(getenv("TIERD_BPF_DEBUG") ? print_debug : NULL);
    r = probes ? start(probes) : -ENOMEM;
    if (r < 0) {
        *ret_why = load_failure(r);
        probes_close(probes);
        return r;
    }
    *ret_probes = probes;
    return 0;
}

const struct support *probes_support(const struct probes *probes)
{
    return &probes->support;
}

void probes_attach_all(struct probes *probes)
{
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        loader_attach(&probes->support, probes->bpf, feature);
}

void probes_close(struct probes *probes)
{
    if (!probes)
        return;
    ring_buffer__free(probes->ring);
    if (probes->slots)
        munmap(probes->slots, SLOTS_BYTES);
    if (probes->scratches)
        munmap(probes->scratches, SCRATCHES_BYTES);
    tierd_bpf__destroy(probes->bpf);
    free(probes);
}

void probes_set_nodes(struct probes *probes, uint32_t memory_nodes, uint32_t slow_nodes)
{
    /* A node that goes offline must read as empty, so it stays in the set. */
    probes->bpf->bss->memory_nodes |= memory_nodes;
    probes->bpf->bss->slow_nodes = (probes->bpf->bss->slow_nodes & ~memory_nodes) | slow_nodes;
    if (slow_nodes)
        loader_attach(&probes->support, probes->bpf, FEATURE_CACHE_HEAT);
}

void probes_set_zswap(struct probes *probes, bool is_on)
{
    probes->bpf->bss->has_zswap = is_on;
}

/* BPF remembers whose a file or a cgroup is. */
static void note_tenant_change(struct probes *probes)
{
    __atomic_fetch_add(&probes->bpf->bss->tenant_changes, 1, __ATOMIC_RELEASE);
    probes_doubt_files(&probes->bpf->bss->file_news);
}

int probes_add_tenant(struct probes *probes, uint64_t id, unsigned depth, unsigned slot)
{
    static const struct slot empty;
    int r;

    if (depth > MAX_TENANT_DEPTH)
        return -ELOOP;
    /* Not by memset: a cancelled job may still be reading the last owner's counters. */
    bpf_map_update_elem(bpf_map__fd(probes->bpf->maps.slots), &slot, &empty, BPF_ANY);
    if (slot >= probes->slots_used)
        probes->slots_used = slot + 1;
    if (depth > probes->bpf->bss->deepest_tenant)
        probes->bpf->bss->deepest_tenant = depth;
    r = bpf_map_update_elem(bpf_map__fd(probes->bpf->maps.tenant_slots), &id, &slot, BPF_ANY);
    note_tenant_change(probes);
    return r;
}

void probes_remove_tenant(struct probes *probes, uint64_t id)
{
    bpf_map_delete_elem(bpf_map__fd(probes->bpf->maps.tenant_slots), &id);
    note_tenant_change(probes);
}

bool probes_is_tenant(const struct probes *probes, uint64_t id)
{
    uint32_t slot;

    return bpf_map_lookup_elem(bpf_map__fd(probes->bpf->maps.tenant_slots), &id, &slot) == 0;
}

volatile struct slot *probes_slot(const struct probes *probes, unsigned slot)
{
    return &probes->slots[slot];
}

volatile struct host_counters *probes_host(const struct probes *probes)
{
    return &probes->bpf->bss->host;
}

static int sum_once(struct probes *probes)
{
    int r = SUM_PAUSED;

    for (unsigned i = 0; i < probes->slots_used; i++) {
        struct slot *slot = &probes->slots[i];

        slot->has_memcg = 0;
        slot->constraints = (struct constraints){};
        FOR_EACH_NODE (node, probes->bpf->bss->memory_nodes)
            slot->node[node].pages = slot->node[node].file_pages = 0;
    }
    probes->bpf->bss->sum_position = (struct sum_position){};
    for (unsigned runs = 0; r == SUM_PAUSED && runs < MOST_SUM_RUNS; runs++)
        r = run_program(probes->bpf->progs.sum_usage);
    return r;
}

int probes_sum_usage(struct probes *probes)
{
    int r = SUM_LOST;

    for (unsigned tries = 0; r == SUM_LOST && tries < SUM_TRIES; tries++)
        r = sum_once(probes);
    return r > SUM_DONE ? -EAGAIN : r;
}

int probes_event_fd(const struct probes *probes)
{
    return ring_buffer__epoll_fd(probes->ring);
}

unsigned probes_drain_events(struct probes *probes)
{
    ring_buffer__consume(probes->ring);
    return TAKE(probes->events, 0);
}

void probes_lease_delay(struct probes *probes, uint64_t until_us)
{
    probes->bpf->bss->delay_until_ns = until_us * 1000;
    if (until_us)
        loader_attach(&probes->support, probes->bpf, FEATURE_STRICT_BOUND);
    else
        loader_detach(probes->bpf, FEATURE_STRICT_BOUND);
}

struct probe_port probes_claim_port(struct probes *probes, unsigned worker)
{
    probes->bpf->bss->worker_tids[worker] = (uint32_t)gettid();
    return (struct probe_port){
        .scratch = &probes->scratches[worker],
        .awaited_flush =
            probes->bpf->links.flush_ended ? &probes->bpf->bss->awaited_flushes[worker] : NULL,
        .address_mask = probes->bpf->bss->address_mask,
        .file_news = &probes->bpf->bss->file_news,
        .page_array = probes->bpf->bss->page_array,
        .page_struct_bytes = probes->bpf->bss->page_struct_bytes,
        .ageing_sees_guests = probes->bpf->bss->ageing_sees_guests,
        .file_run_fd = bpf_program__fd(probes->bpf->progs.read_file_run),
        .find_files_fd = bpf_program__fd(probes->bpf->progs.find_files),
        .name_file_fd = bpf_program__fd(probes->bpf->progs.name_file),
        .walk_fd = bpf_program__fd(probes->bpf->progs.walk_tables),
        .reread_fd = bpf_program__fd(probes->bpf->progs.reread_runs),
        .describe_fd = bpf_program__fd(probes->bpf->progs.describe_frames),
    };
}
