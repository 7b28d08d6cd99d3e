#include "kernel/topology.h"

#include <errno.h>
#include <fcntl.h>
#include <numa.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "kernel/parse.h"
#include "nodes.h"

#define NODE_DIR "/sys/devices/system/node"
#define TIER_DIR "/sys/devices/virtual/memory_tiering"

/* The nodes of every tier that is below all the tiers that have CPUs. */
static uint32_t kernel_slow_nodes(uint32_t cpu_nodes)
{
    AUTO_CLOSEDIR DIR *dir = opendir(TIER_DIR);
    uint64_t node_tier[MAX_NODES] = {}, lowest_with_cpu = 0;
    uint32_t slow = 0;

    for (struct dirent *entry; dir && (entry = readdir(dir));) {
        uint64_t tier = parse_field(entry->d_name, "memory_tier");
        char path[sizeof(entry->d_name) + sizeof("/nodelist")];
        uint32_t nodes = 0;

        snprintf(path, sizeof(path), "%s/nodelist", entry->d_name);
        if (file_read_nodes(dirfd(dir), path, &nodes) < 0)
            continue;
        FOR_EACH_NODE (node, nodes)
            node_tier[node] = tier;
        if ((nodes & cpu_nodes) && tier > lowest_with_cpu)
            lowest_with_cpu = tier;
    }
    for (unsigned node = 0; node < MAX_NODES; node++)
        if (node_tier[node] > lowest_with_cpu)
            slow |= node_bit(node);
    return slow;
}

/* Latency over bandwidth, by which the kernel ranks nodes; 0 where the firmware does not say. */
static double slowness(unsigned node)
{
    uint64_t latency = 0, bandwidth = 0;
    char path[96];

    snprintf(path, sizeof(path), NODE_DIR "/node%u/access0/initiators/read_latency", node);
    file_read_u64(AT_FDCWD, path, &latency);
    snprintf(path, sizeof(path), NODE_DIR "/node%u/access0/initiators/read_bandwidth", node);
    file_read_u64(AT_FDCWD, path, &bandwidth);
    return bandwidth ? (double)latency / (double)bandwidth : 0;
}

/* All with no CPU, but for high-bandwidth memory, which beats the sockets' own. */
static uint32_t cpuless_slow_nodes(uint32_t memory, uint32_t cpus)
{
    uint32_t slow = memory & ~cpus;
    double dram = slow ? slowness(next_node(memory & cpus, 0)) : 0;

    FOR_EACH_NODE (node, memory & ~cpus) {
        double own = slowness(node);

        if (own > 0 && own < dram)
            slow &= ~node_bit(node);
    }
    return slow;
}

/* From sysfs, because libnuma keeps its first answers and would miss a node that comes later. */
static void read_layout(uint32_t online, struct topology *topology)
{
    FOR_EACH_NODE (node, online) {
        AUTO_FREE char *distances = NULL;
        AUTO_FREE char *cpus = NULL;
        const char *at;
        char path[64];
        uint64_t first, last;

        snprintf(path, sizeof(path), NODE_DIR "/node%u/distance", node);
        at = file_read(AT_FDCWD, path, &distances) < 0 ? "" : distances;
        FOR_EACH_NODE (to, online)
            if (parse_u64(&at, &first))
                topology->distance[node][to] = (uint8_t)first;

        snprintf(path, sizeof(path), NODE_DIR "/node%u/cpulist", node);
        at = file_read(AT_FDCWD, path, &cpus) < 0 ? "" : cpus;
        while (parse_range(&at, &first, &last))
            for (; first <= last && first < MAX_CPUS; first++)
                topology->cpu_node[first] = (uint8_t)node;
    }
}

int topology_read(const struct host_settings *host, struct topology *ret, const char **ret_why)
{
    uint32_t memory = 0, cpus = 0, online = 0, kernel_slow;
    int r = numa_available() < 0 ? -ENOSYS : file_read_nodes(AT_FDCWD, NODE_DIR "/online", &online);

    if (r >= 0)
        r = file_read_nodes(AT_FDCWD, NODE_DIR "/has_memory", &memory);
    if (r >= 0)
        r = file_read_nodes(AT_FDCWD, NODE_DIR "/has_cpu", &cpus);
    if (r < 0) {
        *ret_why = r == -ERANGE ? "this host has NUMA nodes past 31, which tierd does not support; "
                                  "turn off sub-NUMA clustering in the firmware"
                                : "cannot read " NODE_DIR "; mount sysfs, and use a kernel built "
                                  "with CONFIG_NUMA";
        return r;
    }

    memset(ret, 0, sizeof(*ret));
    read_layout(online, ret);
    kernel_slow = memory & kernel_slow_nodes(cpus);
    ret->kernel_demotes = kernel_slow != 0;
    if (host->fast_nodes || host->slow_nodes) {
        ret->source = TIERS_CONFIG;
        ret->slow = memory & (host->slow_nodes ? host->slow_nodes : ~host->fast_nodes);
    } else {
        ret->source = TIERS_KERNEL;
        ret->slow = kernel_slow;
        if (!ret->slow && (memory & cpus)) {
            ret->source = TIERS_CPULESS;
            ret->slow = cpuless_slow_nodes(memory, cpus);
        }
    }
    ret->fast = memory & (host->fast_nodes ? host->fast_nodes : ~ret->slow);
    if (!ret->slow)
        ret->source = TIERS_NONE;
    if (!ret->fast) {
        *ret_why = "[tiers] leaves no fast node that has memory; compare it with " NODE_DIR
                   "/has_memory, or remove the section";
        return -ENODEV;
    }
    return 0;
}
