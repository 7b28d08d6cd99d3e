/* Finds the files of a configuration and reads them, within the limits. */
#include "config/config.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "array.h"
#include "cleanup.h"
#include "config/match.h"
#include "config/settings_file.h"
#include "config/values.h"
#include "control_socket.h"

struct loader {
    struct config *config;
    struct findings findings;
    char *bytes; /* of the file last read; one more than the limit, to see it passed */
    size_t size;
    size_t total_size;
};

#define REFUSE(loader, path, ...) messages_add(&(loader)->findings.errors, path, 0, __VA_ARGS__)

static bool refuse_errno(struct loader *loader, const char *path)
{
    REFUSE(loader, path, "cannot be read: %s; check its %s", strerror(errno),
           errno == EACCES ? "permissions" : "path");
    return false;
}

/* /dev/null counts as an empty file, as it does for systemd. */
static bool is_readable_kind(const struct stat *status)
{
    return S_ISREG(status->st_mode) ||
           (S_ISCHR(status->st_mode) && status->st_rdev == makedev(1, 3));
}

static bool read_file(struct loader *loader, const char *path)
{
    AUTO_CLOSE int fd = -1;
    struct stat status;
    ssize_t got = 1;

    loader->size = 0;
    if (stat(path, &status) < 0)
        return refuse_errno(loader, path);
    if (!is_readable_kind(&status)) {
        REFUSE(loader, path, "it is %s; put a regular file there",
               S_ISDIR(status.st_mode) ? "a folder" : "a pipe, socket or device");
        return false;
    }
    /* O_NONBLOCK, in case a pipe has just taken the file's place. */
    fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        return refuse_errno(loader, path);

    while (got != 0 && loader->size <= CONFIG_MAX_FILE_BYTES) {
        got = read(fd, loader->bytes + loader->size, CONFIG_MAX_FILE_BYTES + 1 - loader->size);
        if (got < 0 && errno != EINTR)
            return refuse_errno(loader, path);
        loader->size += got > 0 ? (size_t)got : 0;
    }
    loader->total_size += loader->size;
    if (loader->size > CONFIG_MAX_FILE_BYTES)
        REFUSE(loader, path, "it is larger than the limit of %d MiB; shorten it",
               CONFIG_MAX_FILE_BYTES >> 20);
    return loader->size <= CONFIG_MAX_FILE_BYTES;
}

/* Editors and package managers add a suffix to their leftovers, or one of these prefixes. */
static bool has_suffix(const char *name, const char *suffixes)
{
    const char *dot = strrchr(name, '.');

    return !strchr(".#~", name[0]) && dot && value_is_word(dot + 1, suffixes);
}

static int by_path(const void *a, const void *b)
{
    return strcmp(((const struct policy *)a)->path, ((const struct policy *)b)->path);
}

static int add_policy(struct config *config, const char *folder, const char *name)
{
    char *path;

    if (!ARRAY_MAKE_ROOM(config->policies, config->policy_count) ||
        asprintf(&path, "%s/%s", folder, name) < 0)
        return -ENOMEM;
    config->policies[config->policy_count++] = (struct policy){.path = path};
    return 0;
}

/* Gives the configuration a policy, with only its path, for each file. */
static int list_policies(struct loader *loader, const char *folder)
{
    struct config *config = loader->config;
    AUTO_CLOSEDIR DIR *dir = opendir(folder);
    const struct dirent *entry;
    struct stat status;

    if (!dir) {
        /* A link to nowhere is a fault, where no folder at all is not. */
        if (errno != ENOENT || lstat(folder, &status) == 0)
            refuse_errno(loader, folder);
        return 0;
    }
    for (errno = 0; (entry = readdir(dir)); errno = 0) {
        if (has_suffix(entry->d_name, "cfg cnf config toml yaml yml json"))
            messages_add(&loader->findings.warnings, folder, 0,
                         "%s is skipped; the name of a policy ends in .conf or .ini",
                         entry->d_name);
        if (!has_suffix(entry->d_name, "conf ini"))
            continue;
        if (config->policy_count == CONFIG_MAX_POLICIES) {
            REFUSE(loader, folder,
                   "it holds more than the limit of %d policies; let one cover several cgroups",
                   CONFIG_MAX_POLICIES);
            return -E2BIG;
        }
        if (add_policy(config, folder, entry->d_name) < 0)
            return -ENOMEM;
    }
    if (errno != 0)
        refuse_errno(loader, folder);
    if (config->policy_count > 0)
        qsort(config->policies, config->policy_count, sizeof(*config->policies), by_path);
    return 0;
}

static void free_policy(struct policy *policy)
{
    for (size_t i = 0; i < policy->pattern_count; i++)
        free(policy->patterns[i].glob);
    free(policy->patterns);
    free(policy->path);
}

static void drop_empty_policies(struct config *config)
{
    size_t kept = 0;

    for (size_t i = 0; i < config->policy_count; i++)
        if (config->policies[i].pattern_count > 0)
            config->policies[kept++] = config->policies[i];
        else
            free_policy(&config->policies[i]);
    config->policy_count = kept;
    while (kept--)
        config->has_names |= policy_has_names(&config->policies[kept]);
}

/* NULL is ENOMEM. */
static char *policy_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    char *folder;

    return asprintf(&folder, "%.*spolicy.d", slash ? (int)(slash + 1 - path) : 0, path) < 0
               ? NULL
               : folder;
}

/* The factor is odd, and the shift lets high bits reach low ones. */
static uint64_t stir(uint64_t stamp, uint64_t value)
{
    stamp = (stamp ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return stamp ^ stamp >> 32;
}

static uint64_t file_stamp(int folder_fd, const char *name)
{
    struct stat status;
    uint64_t stamp = 0;

    if (fstatat(folder_fd, name, &status, 0) == 0 && S_ISREG(status.st_mode))
        stamp = stir(
            stir(stir(status.st_ino, (uint64_t)status.st_size), (uint64_t)status.st_ctim.tv_sec),
            (uint64_t)status.st_ctim.tv_nsec);
    for (; *name; name++)
        stamp = stir(stamp, (unsigned char)*name);
    return stamp;
}

uint64_t config_stamp(const char *path)
{
    AUTO_FREE char *folder = policy_folder(path);
    AUTO_CLOSEDIR DIR *dir = folder ? opendir(folder) : NULL;
    uint64_t stamp = file_stamp(AT_FDCWD, path);

    for (const struct dirent *entry; dir && (entry = readdir(dir));)
        if (has_suffix(entry->d_name, "conf ini"))
            stamp += file_stamp(dirfd(dir), entry->d_name);
    return stamp;
}

static int load_policies(struct loader *loader)
{
    struct config *config = loader->config;
    AUTO_FREE char *folder = policy_folder(config->path);
    int r = folder ? list_policies(loader, folder) : -ENOMEM;

    if (r < 0)
        return r;

    for (size_t i = 0; i < config->policy_count; i++) {
        if (read_file(loader, config->policies[i].path))
            settings_file_policy(loader->bytes, loader->size, &config->policies[i],
                                 &loader->findings);
        if (loader->total_size > CONFIG_MAX_TOTAL_BYTES) {
            REFUSE(loader, folder, "its files pass the limit of %d MiB in all; shorten them",
                   CONFIG_MAX_TOTAL_BYTES >> 20);
            return -E2BIG;
        }
    }
    drop_empty_policies(config);
    return 0;
}

static int load(struct loader *loader, const char *path)
{
    struct config *config = loader->config;
    struct stat status;
    bool absent;
    int r;

    if (!config || !loader->bytes)
        return -ENOMEM;
    config->path = strdup(path);
    if (!config->path)
        return -ENOMEM;

    config->stamp = config_stamp(path);
    absent = strcmp(path, DEFAULT_CONFIG) == 0 && lstat(path, &status) < 0 && errno == ENOENT;
    if (absent || read_file(loader, path))
        settings_file_host(loader->bytes, loader->size, config, &loader->findings);
    r = load_policies(loader);
    return r == 0 && loader->findings.errors.count > 0 ? -EINVAL : r;
}

int config_load(const char *path, struct config **ret_config, char **ret_errors)
{
    AUTO_FREE char *bytes = malloc(CONFIG_MAX_FILE_BYTES + 1);
    struct loader loader = {.config = calloc(1, sizeof(struct config)), .bytes = bytes};
    int r = load(&loader, path ?: DEFAULT_CONFIG);

    if (r == -ENOMEM)
        REFUSE(&loader, path ?: DEFAULT_CONFIG, "out of memory; try again");
    *ret_errors = loader.findings.errors.text;
    if (r < 0) {
        free(loader.findings.warnings.text);
        config_free(loader.config);
        return r;
    }
    loader.config->warnings = loader.findings.warnings.text;
    *ret_config = loader.config;
    return 0;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->policy_count; i++)
        free_policy(&config->policies[i]);
    free(config->policies);
    free(config->warnings);
    free(config->textfile);
    free(config->path);
    free(config);
}
