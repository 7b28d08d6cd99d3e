#include "kernel/mark_netlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <string.h>

#define REPLY_BYTES 32768 /* the most that the kernel puts in one datagram of a dump */
#define REQUEST_BYTES 128

struct visit {
    hook_visitor *hook;
    filter_visitor *filter;
    void *context;
};

/* Sends `request`, which is a dump or asks for an acknowledgement, and handles each reply. */
static int converse(const struct nlmsghdr *request, mnl_cb_t handle, void *context)
{
    struct mnl_socket *link = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
    _Alignas(struct nlmsghdr) char replies[REPLY_BYTES];
    ssize_t r = link ? mnl_socket_sendto(link, request, request->nlmsg_len) : -1;

    while (r > 0 && (r = mnl_socket_recvfrom(link, replies, sizeof(replies))) > 0)
        r = mnl_cb_run(replies, (size_t)r, 0, 0, handle, context);
    r = r < 0 ? -errno : 0;
    if (link)
        mnl_socket_close(link);
    return (int)r;
}

_Static_assert((int)RTA_OIF <= TCA_MAX && (int)TCA_BPF_NAME <= TCA_MAX, "a table is too short");

/* Keeps each attribute at its type's place in a table of TCA_MAX + 1. */
static int keep(const struct nlattr *attribute, void *table)
{
    if (mnl_attr_type_valid(attribute, TCA_MAX) > 0)
        ((const struct nlattr **)table)[mnl_attr_get_type(attribute)] = attribute;
    return MNL_CB_OK;
}

static const char *text_of(const struct nlattr *attribute)
{
    return attribute ? mnl_attr_get_str(attribute) : "";
}

static int on_route(const struct nlmsghdr *reply, void *ifindex)
{
    const struct nlattr *route[TCA_MAX + 1] = {};

    mnl_attr_parse(reply, sizeof(struct rtmsg), keep, route);
    if (route[RTA_OIF])
        *(int *)ifindex = (int)mnl_attr_get_u32(route[RTA_OIF]);
    return MNL_CB_OK;
}

int netlink_route_interface(int family, const uint8_t *address)
{
    _Alignas(struct nlmsghdr) char bytes[REQUEST_BYTES] = {};
    struct nlmsghdr *request = mnl_nlmsg_put_header(bytes);
    struct rtmsg *route = mnl_nlmsg_put_extra_header(request, sizeof(*route));
    int ifindex = -ENETUNREACH;

    request->nlmsg_type = RTM_GETROUTE;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
    *route = (struct rtmsg){(unsigned char)family, .rtm_dst_len = family == AF_INET ? 32 : 128};
    mnl_attr_put(request, RTA_DST, route->rtm_dst_len / 8, address);
    return converse(request, on_route, &ifindex) ?: ifindex;
}

static int dump_tc(uint16_t type, struct tcmsg tc, mnl_cb_t handle, struct visit visit)
{
    struct {
        struct nlmsghdr header;
        struct tcmsg tc;
    } request = {{sizeof(request), type, .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP}, tc};

    return converse(&request.header, handle, &visit);
}

static int on_qdisc(const struct nlmsghdr *reply, void *context)
{
    const struct tcmsg *tc = mnl_nlmsg_get_payload(reply);
    const struct nlattr *qdisc[TCA_MAX + 1] = {};
    const struct visit *visit = context;
    bool clsact;

    mnl_attr_parse(reply, sizeof(*tc), keep, qdisc);
    clsact = strcmp(text_of(qdisc[TCA_KIND]), "clsact") == 0;
    if (clsact || strcmp(text_of(qdisc[TCA_KIND]), "ingress") == 0)
        visit->hook(tc->tcm_ifindex, clsact, visit->context);
    return MNL_CB_OK;
}

int netlink_visit_hooks(hook_visitor *visit, void *context)
{
    return dump_tc(RTM_GETQDISC, (struct tcmsg){}, on_qdisc, (struct visit){visit, NULL, context});
}

static int on_filter(const struct nlmsghdr *reply, void *context)
{
    const struct nlattr *filter[TCA_MAX + 1] = {}, *options[TCA_MAX + 1] = {};
    const struct tcmsg *tc = mnl_nlmsg_get_payload(reply);
    const struct visit *visit = context;
    bool bpf;

    mnl_attr_parse(reply, sizeof(*tc), keep, filter);
    bpf = strcmp(text_of(filter[TCA_KIND]), "bpf") == 0;
    if (bpf && filter[TCA_OPTIONS])
        mnl_attr_parse_nested(filter[TCA_OPTIONS], keep, options);
    visit->filter(&(struct tc_filter){tc->tcm_handle, (uint16_t)(TC_H_MAJ(tc->tcm_info) >> 16),
                                      bpf && TC_H_MIN(tc->tcm_info) == htons(ETH_P_ALL),
                                      text_of(options[TCA_BPF_NAME])},
                  visit->context);
    return MNL_CB_OK;
}

int netlink_visit_filters(int ifindex, bool egress, filter_visitor *visit, void *context)
{
    uint32_t parent = TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS);

    return dump_tc(RTM_GETTFILTER, (struct tcmsg){.tcm_ifindex = ifindex, .tcm_parent = parent},
                   on_filter, (struct visit){NULL, visit, context});
}
