#include "kernel/mark.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/host.h"
#include "kernel/mark_filter.h"
#include "kernel/mark_netlink.h"
#include "mark.skel.h"
#include "units.h"

/* Long enough to ride out a few late ticks, which come just when the host is short of memory. */
#define LEASE_US (4 * SEC)

struct mark {
    struct mark_bpf *bpf;
    struct mark_filter filter;
};

static int explain(int error, const char *step, const char *remedy, char **ret_why)
{
    if (error == -EPERM)
        remedy = "run tierd as root, or with CAP_BPF and CAP_NET_ADMIN";
    if (asprintf(ret_why, "cannot mark swap traffic: %s (%s); %s", step, strerror(-error), remedy) <
        0)
        *ret_why = NULL;
    return error;
}

int mark_find_interface(const struct network_settings *settings)
{
    if (!settings->interface[0])
        return netlink_route_interface(settings->family, settings->address);
    return (int)if_nametoindex(settings->interface) ?: -errno;
}

static int load_program(const struct network_settings *settings, struct mark *mark)
{
    mark->bpf = mark_bpf__open();
    if (!mark->bpf)
        return -errno;
    mark->bpf->rodata->target_ethertype =
        htons(settings->family == AF_INET ? ETH_P_IP : ETH_P_IPV6);
    mark->bpf->rodata->target_port = htons(settings->port);
    memcpy((void *)mark->bpf->rodata->target_address, settings->address, sizeof(settings->address));
    return mark_bpf__load(mark->bpf);
}

static int start(const struct network_settings *settings, int ifindex, struct mark *mark,
                 char **ret_why)
{
    int r = load_program(settings, mark);

    if (r < 0)
        return explain(r, "the kernel refused the BPF program", "run 'tierctl doctor'", ret_why);
    r = mark_filter_attach(ifindex, bpf_program__fd(mark->bpf->progs.tierd_mark), &mark->filter);
    if (r == -EBUSY)
        return explain(r, "the interface has an ingress qdisc",
                       "replace it with clsact, which takes the same filters", ret_why);
    if (r < 0)
        return explain(r, "the tc filter was refused", "load the modules sch_ingress and cls_bpf",
                       ret_why);
    return 0;
}

int mark_open(const struct network_settings *settings, int ifindex, struct mark **ret_mark,
              char **ret_why)
{
    struct mark *mark = calloc(1, sizeof(*mark));

    if (!mark)
        return explain(-ENOMEM, "no memory", "free some and reload", ret_why);

    int r = start(settings, ifindex, mark, ret_why);

    if (r < 0) {
        mark_bpf__destroy(mark->bpf);
        free(mark);
        return r;
    }
    *ret_mark = mark;
    return 0;
}

int mark_interface(const struct mark *mark)
{
    return mark->filter.ifindex;
}

void mark_renew(struct mark *mark, uint8_t dscp)
{
    uint64_t end_ns = (host_now_us() + LEASE_US) * 1000;

    __atomic_store_n(&mark->bpf->bss->lease_dscp, dscp, __ATOMIC_RELAXED);
    __atomic_store_n(&mark->bpf->bss->lease_end_ns, end_ns, __ATOMIC_RELEASE);
}

uint64_t mark_packet_count(const struct mark *mark)
{
    return __atomic_load_n(&mark->bpf->bss->marked_packets, __ATOMIC_RELAXED);
}

void mark_close(struct mark *mark)
{
    if (!mark)
        return;
    /* First, so that the mark goes even if the filter cannot be taken off. */
    __atomic_store_n(&mark->bpf->bss->lease_end_ns, 0, __ATOMIC_RELAXED);
    mark_filter_detach(&mark->filter);
    mark_bpf__destroy(mark->bpf);
    free(mark);
}
