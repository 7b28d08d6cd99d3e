/* The BPF programs that watch memory, and the maps that they share with the daemon. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "bpf_shared.h"
#include "kernel/loader.h"

struct probes;

/*
 * Loads, attaches and tests the programs that this kernel takes. Where it takes no BPF at all,
 * returns a negative errno and sets *ret_why to a static line with the cause and the remedy. libbpf
 * speaks only if TIERD_BPF_DEBUG is set.
 */
int probes_open(struct probes **ret_probes, const char **ret_why);
void probes_close(struct probes *probes);

/* A hook that is attached only once it is needed can still turn its feature off. */
const struct support *probes_support(const struct probes *probes);

/* Attaches those hooks too. */
void probes_attach_all(struct probes *probes);

void probes_set_nodes(struct probes *probes, uint32_t memory_nodes, uint32_t slow_nodes);
void probes_set_zswap(struct probes *probes, bool is_on);

/* Counts the cgroup `id`, which is `depth` below the root, and its descendants in a zeroed slot. */
int probes_add_tenant(struct probes *probes, uint64_t id, unsigned depth, unsigned slot);
void probes_remove_tenant(struct probes *probes, uint64_t id);

/* Any thread may ask. */
bool probes_is_tenant(const struct probes *probes, uint64_t id);

/* The kernel goes on writing to both. */
volatile struct slot *probes_slot(const struct probes *probes, unsigned slot);
volatile struct host_counters *probes_host(const struct probes *probes);

/* Brings the usage figures in all slots up to date. */
int probes_sum_usage(struct probes *probes);

/* Readable when there are events. Draining returns a bit for each kind that there was. */
int probes_event_fd(const struct probes *probes);
unsigned probes_drain_events(struct probes *probes);

/* Lets slot.delay_at hold allocations back until `until_us`. 0 detaches the hook. */
void probes_lease_delay(struct probes *probes, uint64_t until_us);

/* Has the kernel say again which files are being read, and for whom. Any thread may call it. */
static inline void probes_doubt_files(struct file_news *news)
{
    __atomic_fetch_add(&news->epoch, 1, __ATOMIC_RELAXED);
}

/* What one thread needs to walk page tables. */
struct probe_port {
    struct scratch *scratch;
    struct file_news *file_news;
    volatile __u64 *awaited_flush; /* see bpf/flush.h; NULL where the kernel lacks the hook */
    uint64_t address_mask, page_array, page_struct_bytes;
    bool ageing_sees_guests;
    int walk_fd, reread_fd, describe_fd, file_run_fd, find_files_fd, name_file_fd;
};

/* Gives scratch number `worker` to the calling thread. */
struct probe_port probes_claim_port(struct probes *probes, unsigned worker);
