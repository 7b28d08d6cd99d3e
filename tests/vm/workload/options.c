#include "options.h"

#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include "base.h"

const struct options default_options = {
    .local = 1,
    .processes = 1,
    .threads = 1,
    .hot = UNLIMITED,
    .stride = 1,
    .write = 1,
    .burst_every = 5,
    .every = 5,
    .warm_every = 10,
    .passes = 3,
};

const char options_help[] =
    "Fixed at the start:\n"
    "  kind=small      private 4 KiB pages; the default\n"
    "       huge       transparent huge pages\n"
    "       shared     shared memory, mapped by all processes\n"
    "       cow        private memory, forked and never written again\n"
    "       locked     mlocked\n"
    "       file       a shared mapping of a new file at path=\n"
    "       sparse     spread over a mapping of 1 TiB\n"
    "       high       above 47 bits of address, which takes five-level paging\n"
    "       hugetlb    from vm.nr_hugepages\n"
    "       pinned     registered with io_uring\n"
    "       held       spliced into a pipe, which holds it in place with no pin\n"
    "       bound      bound to node= with mbind\n"
    "       read       a new file at path=, used through read() and never mapped\n"
    "       kvm        the memory of a KVM guest, which does the reading\n"
    "       redis, memcached   one value a page, in the server at the Unix socket path=\n"
    "  folio=SIZE      asks for large folios, which the host must be set to give in this size\n"
    "  processes=N, threads=N   share the hot set out among this many\n"
    "  compressible=1  three quarters of each page are zero\n"
    "  lock_all=1      locks every mapping, as mlockall does\n"
    "  flushing=1      has the TLB flushed for one page of no interest before each request\n"
    "  leaderless=1    the main thread exits, and another does the work\n"
    "  bound_thread=1  a second thread does the work, bound to node= with set_mempolicy\n"
    "  local=MASK      the local nodes, a bit for each\n"
    "Footprint; a lone thread with small or huge pages can change it while running:\n"
    "  size=SIZE       grow_rate=SIZE a second, or 0 for no limit\n"
    "  burst=SIZE      is added and taken away in turn, each burst_every=SECONDS\n"
    "Access pattern:\n"
    "  hot=SIZE|all    starts at offset=SIZE and takes each stride=N-th page\n"
    "  zipf=EXPONENT   draws hot pages at random by Zipf's law, instead of in order\n"
    "  skew=PERCENT    of accesses go to the hot set and the rest anywhere, all at random; the\n"
    "                  hot set is then scattered, in whole pages of the kind's or folio's size\n"
    "  shift=SIZE      moves the hot set on by this much each every=SECONDS\n"
    "  warm=SIZE       follows the hot set; each page is touched once in warm_every=SECONDS\n"
    "  passes=NUMBER   over the hot set, each second; `inf` is as fast as possible\n"
    "  write=0         only reads; private memory of a lone process is also written by default\n";

static const char *const kind_names[KIND_COUNT] = {
    "small",   "huge",   "shared", "cow",   "locked", "file", "sparse", "high",
    "hugetlb", "pinned", "held",   "bound", "read",   "kvm",  "redis",  "memcached",
};

bool parse_size(const char *text, uint64_t *ret)
{
    static const char units[] = "KMG";
    const char *unit;
    char *end;

    if (strcmp(text, "all") == 0) {
        *ret = UNLIMITED;
        return true;
    }
    if (*text < '0' || *text > '9')
        return false;
    *ret = strtoull(text, &end, 10);
    if (!*end)
        return true;
    unit = strchr(units, *end);
    if (!unit || end[1])
        return false;
    *ret <<= 10 * (unit - units + 1);
    return true;
}

static bool set_size(void *field, const char *text)
{
    return parse_size(text, field);
}

static bool set_count(void *field, const char *text)
{
    return parse_size(text, field) && *(uint64_t *)field > 0;
}

static bool set_number(void *field, const char *text)
{
    char *end;

    *(double *)field = strtod(text, &end);
    return end != text && !*end && *(double *)field >= 0;
}

static bool set_period(void *field, const char *text)
{
    return set_number(field, text) && *(double *)field > 0;
}

static bool set_percent(void *field, const char *text)
{
    return set_number(field, text) && *(double *)field <= 100;
}

static bool set_path(void *field, const char *text)
{
    size_t size = sizeof(default_options.path);

    return (size_t)snprintf(field, size, "%s", text) < size;
}

static bool set_kind(void *field, const char *text)
{
    for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
        if (strcmp(text, kind_names[kind]) == 0) {
            *(enum kind *)field = kind;
            return true;
        }
    }
    return false;
}

#define KEY(name) #name "=", offsetof(struct options, name)

static const struct {
    const char *prefix;
    size_t offset;
    bool (*set)(void *field, const char *text);
    bool fixed;
} keys[] = {
    {KEY(kind), set_kind, true},           {KEY(path), set_path, true},
    {KEY(node), set_size, true},           {KEY(local), set_count, true},
    {KEY(processes), set_count, true},     {KEY(threads), set_count, true},
    {KEY(compressible), set_size, true},   {KEY(size), set_count, false},
    {KEY(grow_rate), set_size, false},     {KEY(burst), set_size, false},
    {KEY(burst_every), set_period, false}, {KEY(hot), set_size, false},
    {KEY(offset), set_size, false},        {KEY(stride), set_count, false},
    {KEY(zipf), set_number, false},        {KEY(shift), set_size, false},
    {KEY(every), set_period, false},       {KEY(warm), set_size, false},
    {KEY(warm_every), set_period, false},  {KEY(passes), set_number, false},
    {KEY(write), set_size, false},         {KEY(skew), set_percent, false},
    {KEY(folio), set_size, true},          {KEY(lock_all), set_size, true},
    {KEY(flushing), set_size, true},       {KEY(leaderless), set_size, true},
    {KEY(bound_thread), set_size, true},
};

bool options_set(struct options *options, const char *assignment, bool running)
{
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        size_t length = strlen(keys[i].prefix);

        if (strncmp(assignment, keys[i].prefix, length) == 0)
            return !(running && keys[i].fixed) &&
                   keys[i].set((char *)options + keys[i].offset, assignment + length);
    }
    return false;
}
