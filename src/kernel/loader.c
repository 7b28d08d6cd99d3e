#include "kernel/loader.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "bpf_shared.h"
#include "take.h"
#include "tierd.skel.h"
#include "units.h"

/* A mark is for 2 MiB of a file, or a small file, and takes 160 bytes. Both are judgements. */
#define MEMORY_A_MARK (4 * MIB)
#define LEAST_MARKS 8192

struct program {
    enum feature feature;
    bool is_hook; /* the others are run by the daemon */
    size_t program_offset, link_offset;
};

#define PROGRAM(name, feature, is_hook)                                                            \
    {                                                                                              \
        FEATURE_##feature, is_hook, offsetof(struct tierd_bpf, progs.name),                        \
            offsetof(struct tierd_bpf, links.name)                                                 \
    }

static const struct program programs[] = {
    PROGRAM(sum_usage, USAGE, false),           PROGRAM(locate_frames, FRAMES, false),
    PROGRAM(describe_frames, FRAMES, false),    PROGRAM(locate_tables, HEAT, false),
    PROGRAM(walk_tables, HEAT, false),          PROGRAM(reread_runs, HEAT, false),
    PROGRAM(flush_ended, FLUSHES, true),        PROGRAM(folio_used, CACHE_HEAT, true),
    PROGRAM(read_file_run, CACHE_HEAT, false),  PROGRAM(find_files, CACHE_HEAT, false),
    PROGRAM(name_file, CACHE_HEAT, false),      PROGRAM(folio_migrated, MOVES, true),
    PROGRAM(migration_ends, MOVERS, true),      PROGRAM(migration_begins, MOVERS, true),
    PROGRAM(pages_charged, GROWTH, true),       PROGRAM(delay_allocation, STRICT_BOUND, true),
    PROGRAM(direct_reclaim_ends, STALLS, true), PROGRAM(direct_reclaim_begins, STALLS, true),
    PROGRAM(cgroup_reclaim_ends, STALLS, true), PROGRAM(cgroup_reclaim_begins, STALLS, true),
    PROGRAM(kswapd_wakes, KSWAPD, true),        PROGRAM(page_refaulted, REFAULTS, true),
    PROGRAM(cgroup_made, CGROUP_EVENTS, true),  PROGRAM(cgroup_removed, CGROUP_EVENTS, true),
};
_Static_assert(ARRAY_SIZE(programs) * sizeof(void *) == sizeof((struct tierd_bpf){}.progs),
               "a program belongs to no feature");

#define FOR_EACH_PROGRAM(each)                                                                     \
    for (const struct program *(each) = programs; (each) < programs + ARRAY_SIZE(programs);        \
         (each)++)

static struct bpf_program *program_in(struct tierd_bpf *bpf, const struct program *program)
{
    return *(struct bpf_program **)((char *)bpf + program->program_offset);
}

static struct bpf_link **link_in(struct tierd_bpf *bpf, const struct program *program)
{
    return (struct bpf_link **)((char *)bpf + program->link_offset);
}

void support_note(struct support *support, enum feature feature, enum feature_state state,
                  const char *format, ...)
{
    va_list arguments;

    if (!features_have(&support->features, feature))
        return;
    va_start(arguments, format);
    vsnprintf(support->details[feature].text, sizeof(support->details->text), format, arguments);
    va_end(arguments);
    if (state != FEATURE_ON)
        features_turn_off(&support->features, feature, state);
}

/* The kernel also keeps up to 128 free ones for each CPU. */
static uint32_t marks_count(void)
{
    uint64_t marks = (uint64_t)get_phys_pages() * PAGE_BYTES / MEMORY_A_MARK;

    return (uint32_t)(max_u64(marks, LEAST_MARKS) + 128 * (uint64_t)get_nprocs_conf());
}

/* `wanted` has a bit for each feature. `ret_bpf` is NULL for a trial. */
static int load(unsigned wanted, struct tierd_bpf **ret_bpf)
{
    struct tierd_bpf *bpf = tierd_bpf__open();
    int r = bpf ? bpf_map__set_max_entries(bpf->maps.file_marks, marks_count()) : -ENOMEM;

    FOR_EACH_PROGRAM (program)
        if (r == 0)
            r = bpf_program__set_autoload(program_in(bpf, program), wanted >> program->feature & 1);
    if (r == 0)
        r = tierd_bpf__load(bpf);
    if (r == 0 && ret_bpf)
        *ret_bpf = bpf;
    else
        tierd_bpf__destroy(bpf);
    return r;
}

/* libbpf loads all that it is asked to or nothing, and does not say which program failed. */
static void find_failures(struct support *support, unsigned first, unsigned count)
{
    int r = load(((1U << count) - 1) << first, NULL);

    if (r == 0)
        return;
    if (count > 1) {
        find_failures(support, first, count / 2);
        find_failures(support, first + count / 2, count - count / 2);
        return;
    }
    support_note(support, first, r == -ESRCH ? FEATURE_NO_HOOK : FEATURE_REFUSED,
                 "loading gave '%s'", strerror(-r));
}

int loader_load(struct support *support, struct tierd_bpf **ret_bpf)
{
    unsigned wanted = (1U << FEATURE_COUNT) - 1;
    int r = load(wanted, ret_bpf);

    if (r == 0 || (r = load(0, NULL)) < 0)
        return r;
    find_failures(support, 0, FEATURE_COUNT / 2);
    find_failures(support, FEATURE_COUNT / 2, FEATURE_COUNT - FEATURE_COUNT / 2);
    for (enum feature feature = 0; feature < FEATURE_COUNT; feature++)
        if (!features_have(&support->features, feature))
            wanted &= ~(1U << feature);
    return load(wanted, ret_bpf);
}

void loader_attach(struct support *support, struct tierd_bpf *bpf, enum feature feature)
{
    FOR_EACH_PROGRAM (program) {
        const struct bpf_program *loaded = program_in(bpf, program);
        struct bpf_link **link = link_in(bpf, program);

        if (program->feature != feature || !program->is_hook || *link ||
            !features_have(&support->features, feature))
            continue;
        *link = bpf_program__attach(loaded);
        support_note(support, feature, *link ? FEATURE_ON : FEATURE_NO_HOOK, "%s%s%s",
                     bpf_program__section_name(loaded), *link ? "" : ": ",
                     *link ? "" : strerror(errno));
    }
    if (!features_have(&support->features, feature))
        loader_detach(bpf, feature);
}

void loader_detach(struct tierd_bpf *bpf, enum feature feature)
{
    FOR_EACH_PROGRAM (program)
        if (program->feature == feature)
            bpf_link__destroy(TAKE_PTR(*link_in(bpf, program)));
}
