#include "kernel/mark_filter.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <string.h>

#include "kernel/mark_netlink.h"

#define NAME_PREFIX "tierd_mark:" /* libbpf names a filter "PROGRAM:[ID]" */

/* A handle also holds its program's id, so that old and new can overlap during a reload. */
#define HANDLE_BASE 0x70000000U
#define HANDLE_ID_MASK 0x07ffffffU
#define HANDLE_OWNS_QDISC 0x08000000U

struct hook_state {
    int ifindex;
    bool present, clsact;
};

struct filters {
    unsigned count;
    uint64_t closed_priorities; /* a bit for each that another kind of filter has taken */
    struct mark_filter ours;    /* one of tierd's; its handle is 0 where there is none */
};

static void note_hook(int ifindex, bool clsact, void *context)
{
    struct hook_state *state = context;

    if (ifindex == state->ifindex) {
        state->present = true;
        state->clsact = clsact;
    }
}

static void note_filter(const struct tc_filter *filter, void *context)
{
    struct filters *filters = context;

    filters->count += filter->handle != 0;
    if (!filter->bpf_for_all && filter->priority < 63)
        filters->closed_priorities |= UINT64_C(1) << filter->priority;
    if (strncmp(filter->name, NAME_PREFIX, strlen(NAME_PREFIX)) == 0) {
        filters->ours.handle = filter->handle;
        filters->ours.priority = filter->priority;
    }
}

static int read_egress(int ifindex, struct filters *ret)
{
    *ret = (struct filters){.ours.ifindex = ifindex};
    return netlink_visit_filters(ifindex, true, note_filter, ret);
}

static struct bpf_tc_hook tc_hook(int ifindex, enum bpf_tc_attach_point point)
{
    struct bpf_tc_hook hook;

    /* libbpf refuses a struct whose padding is not zero. */
    memset(&hook, 0, sizeof(hook));
    hook.sz = sizeof(hook);
    hook.ifindex = ifindex;
    hook.attach_point = point;
    return hook;
}

static int remove_idle_qdisc(int ifindex)
{
    struct bpf_tc_hook both = tc_hook(ifindex, BPF_TC_INGRESS | BPF_TC_EGRESS);
    struct filters filters;
    int r = read_egress(ifindex, &filters);

    if (r == 0)
        r = netlink_visit_filters(ifindex, false, note_filter, &filters);
    return r < 0 || filters.count > 0 ? r : bpf_tc_hook_destroy(&both);
}

int mark_filter_attach(int ifindex, int program_fd, struct mark_filter *ret)
{
    struct bpf_tc_hook egress = tc_hook(ifindex, BPF_TC_EGRESS);
    struct hook_state state = {.ifindex = ifindex};
    struct bpf_prog_info program = {0};
    struct filters filters = {0};
    int r = bpf_obj_get_info_by_fd(program_fd, &program, &(uint32_t){sizeof(program)});

    if (r == 0)
        r = netlink_visit_hooks(note_hook, &state);
    if (r < 0)
        return r;
    if (state.present && !state.clsact)
        return -EBUSY;
    r = state.present ? read_egress(ifindex, &filters) : bpf_tc_hook_create(&egress);
    if (r < 0)
        return r;

    /* As early as can be, since a filter that gives a verdict ends the chain. */
    *ret = (struct mark_filter){
        .ifindex = ifindex,
        .handle = HANDLE_BASE | (program.id & HANDLE_ID_MASK) |
                  (state.present ? filters.ours.handle & HANDLE_OWNS_QDISC : HANDLE_OWNS_QDISC),
        .priority = (uint16_t)__builtin_ctzll(~(filters.closed_priorities | 1)),
    };
    LIBBPF_OPTS(bpf_tc_opts, options, .prog_fd = program_fd, .handle = ret->handle,
                .priority = ret->priority);

    r = bpf_tc_attach(&egress, &options);
    if (r < 0 && !state.present)
        remove_idle_qdisc(ifindex);
    return r;
}

int mark_filter_detach(const struct mark_filter *filter)
{
    struct bpf_tc_hook egress = tc_hook(filter->ifindex, BPF_TC_EGRESS);
    LIBBPF_OPTS(bpf_tc_opts, options, .handle = filter->handle, .priority = filter->priority);
    int r = bpf_tc_detach(&egress, &options);

    return r == 0 && (filter->handle & HANDLE_OWNS_QDISC) ? remove_idle_qdisc(filter->ifindex) : r;
}

static void detach_ours(int ifindex, bool clsact, void *context)
{
    struct filters filters;
    int *first_error = context, r = 0;

    while (clsact && r == 0 && (r = read_egress(ifindex, &filters)) == 0 && filters.ours.handle)
        r = mark_filter_detach(&filters.ours);
    if (*first_error == 0)
        *first_error = r;
}

int mark_filter_detach_all(void)
{
    int first_error = 0;
    int r = netlink_visit_hooks(detach_ours, &first_error);

    return r < 0 ? r : first_error;
}
