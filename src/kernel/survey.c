#include "kernel/survey.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

#include "cleanup.h"
#include "kernel/file.h"

#define NODE_DIR "sys/devices/system/node/"

static char *read_text(int dir_fd, const char *path)
{
    char *text;

    return file_read(dir_fd, path, &text) < 0 ? NULL : text;
}

static uint32_t read_nodes(int dir_fd, const char *path)
{
    uint32_t nodes;

    return file_read_nodes(dir_fd, path, &nodes) == 0 ? nodes : 0;
}

static DIR *open_listing(int root_fd, const char *path)
{
    AUTO_CLOSE int fd = openat(root_fd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *dir = fd < 0 ? NULL : fdopendir(fd);

    if (dir)
        TAKE_FD(fd);
    return dir;
}

/* Opens the next folder of `dir`, which may be NULL, and returns its name. Closes *fd first. */
static const char *next_folder(DIR *dir, int *fd)
{
    cleanup_close(fd);
    *fd = -1;
    for (const struct dirent *entry; dir && (entry = readdir(dir));) {
        if (entry->d_name[0] == '.')
            continue;
        *fd = openat(dirfd(dir), entry->d_name, O_PATH | O_DIRECTORY | O_CLOEXEC);
        if (*fd >= 0)
            return entry->d_name;
    }
    return NULL;
}

static void survey_tiers(int root_fd, struct survey *survey)
{
    AUTO_CLOSEDIR DIR *dir = open_listing(root_fd, "sys/devices/virtual/memory_tiering");
    uint32_t with_cpu = read_nodes(root_fd, NODE_DIR "has_cpu");

    for (int fd = -1; next_folder(dir, &fd);) {
        uint32_t tier = read_nodes(fd, "nodelist");

        if (tier & with_cpu)
            survey->mixed_tier_nodes |= tier & ~with_cpu;
    }
}

/* kmem only adds the memory. Unless something then brings it online, its node stays empty. */
static bool dax_is_online(int device_fd, uint32_t with_memory)
{
    char driver[PATH_MAX] = "";
    uint64_t node;

    if (readlinkat(device_fd, "driver", driver, sizeof(driver) - 1) < 0 ||
        strcmp(basename(driver), "kmem") != 0)
        return false;
    return file_read_u64(device_fd, "target_node", &node) < 0 || node >= MAX_NODES ||
           (with_memory >> node & 1);
}

static void survey_dax(int root_fd, struct survey *survey)
{
    AUTO_CLOSEDIR DIR *dir = open_listing(root_fd, "sys/bus/dax/devices");
    uint32_t with_memory = read_nodes(root_fd, NODE_DIR "has_memory");
    const char *name;

    for (int fd = -1; (name = next_folder(dir, &fd));) {
        uint64_t size;

        /* A region keeps an empty device as the seed of the next one. */
        if (file_read_u64(fd, "size", &size) < 0 || size == 0 || dax_is_online(fd, with_memory))
            continue;
        if (survey->dax_offline++ == 0)
            snprintf(survey->dax_name, sizeof(survey->dax_name), "%.31s", name);
    }
}

/* DAMON's sysfs files are root's alone, and its modules bypass them. Its threads show to all. */
static void survey_movers(int root_fd, struct survey *survey)
{
    AUTO_CLOSEDIR DIR *dir = open_listing(root_fd, "proc");
    const char *name;

    for (int fd = -1; (name = next_folder(dir, &fd));) {
        AUTO_FREE char *comm = isdigit((unsigned char)name[0]) ? read_text(fd, "comm") : NULL;

        if (comm && strcmp(comm, "numad\n") == 0)
            survey->numad_pid = (int)strtol(name, NULL, 10);
        if (comm && strncmp(comm, "kdamond.", strlen("kdamond.")) == 0)
            survey->damon_pid = (int)strtol(name, NULL, 10);
    }
}

void survey_read(int root_fd, struct survey *ret)
{
    AUTO_FREE char *pressure = read_text(root_fd, "proc/pressure/memory");
    AUTO_FREE char *lockdown = read_text(root_fd, "sys/kernel/security/lockdown");
    AUTO_FREE char *swaps = read_text(root_fd, "proc/swaps");
    AUTO_FREE char *zoneinfo = read_text(root_fd, "proc/zoneinfo");
    AUTO_FREE char *damon_stat = read_text(root_fd, "sys/module/damon_stat/parameters/enabled");
    struct swap_devices devices = {0};
    uint64_t value;

    *ret = (struct survey){0};
    ret->psi = pressure && parse_psi_total(pressure, &value);
    ret->lockdown_integrity = lockdown && strstr(lockdown, "[integrity]");
    ret->damon_stat = damon_stat && *damon_stat == 'Y';
    ret->numa_balancing =
        file_read_u64(root_fd, "proc/sys/kernel/numa_balancing", &value) == 0 && value != 0;
    if (swaps)
        parse_swaps(swaps, &devices);
    ret->swap_bytes = devices.total_bytes;
    if (zoneinfo)
        parse_zoneinfo(zoneinfo, ret->nodes);
    survey_tiers(root_fd, ret);
    survey_dax(root_fd, ret);
    survey_movers(root_fd, ret);
}
