#include "kernel/probes.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>

#include "cleanup.h"
#include "nodes.h"
#include "tierd.skel.h"
#include "units.h"

#define SLOTS_BYTES (SLOT_COUNT * sizeof(struct slot))
#define SCRATCHES_BYTES (MAX_WORKERS * sizeof(struct scratch))
/* A mark is for 2 MiB of a file, or a small file, and takes 160 bytes. Both are judgements. */
#define MEMORY_A_MARK (4 * MIB)
#define LEAST_MARKS 8192
#define SEE_DEBUG "; set TIERD_BPF_DEBUG=1 for libbpf's account"

struct probes {
    struct tierd_bpf *bpf;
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
    case -ESRCH:
        return "this kernel lacks a hook that tierd uses; it needs CONFIG_MIGRATION, CONFIG_MEMCG "
               "and CONFIG_BPF_EVENTS" SEE_DEBUG;
    default:
        return "this kernel rejects tierd's BPF programs; use one from 6.1 to 6.12" SEE_DEBUG;
    }
}

/* The kernel also keeps up to 128 free ones for each CPU. */
static uint32_t marks_count(void)
{
    return (
        uint32_t)(max_u64((uint64_t)get_phys_pages() * PAGE_BYTES / MEMORY_A_MARK, LEAST_MARKS) +
                  128 * (uint64_t)get_nprocs_conf());
}

static int start(struct probes *probes, const char **ret_why)
{
    struct tierd_bpf *bpf = probes->bpf = tierd_bpf__open();
    int r = bpf ? bpf_map__set_max_entries(bpf->maps.file_marks, marks_count()) : -ENOMEM;

    if (r == 0)
        r = tierd_bpf__load(bpf);
    if (r < 0) {
        *ret_why = load_failure(r);
        return r;
    }
    if (run_program(bpf->progs.locate_kernel) != 0) {
        *ret_why = "cannot find the kernel's memory map; it needs CONFIG_KALLSYMS_ALL and "
                   "CONFIG_RANDOMIZE_MEMORY, and kernel.kptr_restrict under 2";
        return -ENOENT;
    }
    bpf->bss->daemon_pid = (uint32_t)getpid();
    probes->slots_used = OTHER_SLOT + 1;
    probes->slots = map_array(bpf->maps.slots, SLOTS_BYTES);
    probes->scratches = map_array(bpf->maps.scratches, SCRATCHES_BYTES);
    probes->ring = ring_buffer__new(bpf_map__fd(bpf->maps.events), note_event, probes, NULL);
    if (!probes->slots || !probes->scratches || !probes->ring) {
        *ret_why = load_failure(-ENOMEM);
        return -ENOMEM;
    }

    bpf_program__set_autoattach(bpf->progs.walk_tables, false);
    bpf_program__set_autoattach(bpf->progs.delay_allocation, false);
    bpf_program__set_autoattach(bpf->progs.folio_used, false);
    r = tierd_bpf__attach(bpf);
    if (r < 0)
        *ret_why = "cannot attach to the kernel's functions; it needs CONFIG_DYNAMIC_FTRACE, and "
                   "kernel.ftrace_enabled = 1" SEE_DEBUG;
    return r;
}

int probes_open(struct probes **ret_probes, const char **ret_why)
{
    struct probes *probes = calloc(1, sizeof(*probes));
    int r;

    if (!probes) {
        *ret_why = load_failure(-ENOMEM);
        return -ENOMEM;
    }
    libbpf_set_print(getenv("TIERD_BPF_DEBUG") ? print_debug : NULL);
    r = start(probes, ret_why);
    if (r < 0)
        probes_close(probes);
    else
        *ret_probes = probes;
    return r;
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
    /* It is on the path of every read(), and of use only with a slow tier. */
    if (slow_nodes && !probes->bpf->links.folio_used)
        probes->bpf->links.folio_used = bpf_program__attach(probes->bpf->progs.folio_used);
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
    probes_doubt_files(&probes->bpf->bss->file_news);
    return r;
}

void probes_remove_tenant(struct probes *probes, uint64_t id)
{
    bpf_map_delete_elem(bpf_map__fd(probes->bpf->maps.tenant_slots), &id);
    probes_doubt_files(&probes->bpf->bss->file_news);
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

int probes_sum_usage(struct probes *probes)
{
    for (unsigned i = 0; i < probes->slots_used; i++) {
        struct slot *slot = &probes->slots[i];

        slot->has_memcg = 0;
        FOR_EACH_NODE (node, probes->bpf->bss->memory_nodes)
            slot->node[node].pages = slot->node[node].file_pages = 0;
    }
    return run_program(probes->bpf->progs.sum_usage);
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

int probes_lease_delay(struct probes *probes, uint64_t until_us)
{
    struct bpf_link **link = &probes->bpf->links.delay_allocation;

    probes->bpf->bss->delay_until_ns = until_us * 1000;
    if (!until_us)
        return bpf_link__destroy(TAKE_PTR(*link));
    if (!*link)
        *link = bpf_program__attach(probes->bpf->progs.delay_allocation);
    return *link ? 0 : -errno;
}

struct probe_port probes_claim_port(struct probes *probes, unsigned worker)
{
    probes->bpf->bss->worker_tids[worker] = (uint32_t)gettid();
    return (struct probe_port){
        .scratch = &probes->scratches[worker],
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
