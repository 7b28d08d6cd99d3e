#include "kernel/host.h"

#include <fcntl.h>
#include <time.h>

#include "cleanup.h"
#include "kernel/file.h"
#include "units.h"

int host_read_nodes(struct node_memory ret_nodes[MAX_NODES])
{
    AUTO_FREE char *text = NULL;
    int r = file_read(AT_FDCWD, "/proc/zoneinfo", &text);

    return r < 0 ? r : parse_zoneinfo(text, ret_nodes);
}

bool host_is_balancing(void)
{
    uint64_t mode = 0;

    return file_read_u64(AT_FDCWD, NUMA_BALANCING_FILE, &mode) == 0 && mode;
}

static uint64_t zram_memory(uint64_t devices)
{
    uint64_t total = 0;

    for (; devices; devices &= devices - 1) {
        AUTO_FREE char *text = NULL;
        uint64_t original, compressed, used;
        const char *at;
        char path[48];

        snprintf(path, sizeof(path), "/sys/block/zram%d/mm_stat", __builtin_ctzll(devices));
        at = file_read(AT_FDCWD, path, &text) < 0 ? "" : text;
        if (parse_u64(&at, &original) && parse_u64(&at, &compressed) && parse_u64(&at, &used))
            total += used;
    }
    return total;
}

static bool zswap_is_on(void)
{
    AUTO_FREE char *text = NULL;

    return file_read(AT_FDCWD, "/sys/module/zswap/parameters/enabled", &text) == 0 && *text == 'Y';
}

struct host_swap host_read_swap(void)
{
    AUTO_FREE char *text = NULL;
    struct swap_devices devices;
    struct host_swap swap;

    parse_swaps(file_read(AT_FDCWD, "/proc/swaps", &text) < 0 ? "" : text, &devices);
    if (!devices.total_bytes)
        return (struct host_swap){.backend = SWAP_NONE};
    swap = (struct host_swap){
        .backend = devices.next_zram >= 0 ? SWAP_ZRAM : SWAP_DISK,
        .wears_disk = devices.next_zram < 0,
        .total_bytes = devices.total_bytes,
        .free_bytes = sub_sat(devices.total_bytes, devices.used_bytes),
    };
    if (zswap_is_on())
        swap.backend = SWAP_ZSWAP;
    if (devices.used_bytes)
        swap.zram_cost = (double)zram_memory(devices.zram_devices) / (double)devices.used_bytes;
    return swap;
}

uint64_t host_clock_us(clockid_t clock)
{
    struct timespec time = {};

    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * SEC + (uint64_t)time.tv_nsec / 1000;
}

uint64_t host_now_us(void)
{
    return host_clock_us(CLOCK_MONOTONIC);
}

uint64_t host_thread_cpu_us(void)
{
    return host_clock_us(CLOCK_THREAD_CPUTIME_ID);
}

uint64_t host_process_cpu_us(void)
{
    return host_clock_us(CLOCK_PROCESS_CPUTIME_ID);
}
