#include "kernel/mark_netlink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>

#include "cleanup.h"

#define REPLY_BYTES 32768 /* the most that the kernel puts in one datagram of a dump */

typedef void reply_handler(const struct nlmsghdr *reply, void *context);

/* Sends `request`, which is a dump or asks for an acknowledgement, and handles each reply. */
static int converse(const struct nlmsghdr *request, reply_handler *handle, void *context)
{
    AUTO_CLOSE int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (fd < 0 || send(fd, request, request->nlmsg_len, 0) < 0)
        return -errno;

    AUTO_FREE struct nlmsghdr *replies = malloc(REPLY_BYTES);

    if (!replies)
        return -ENOMEM;
    for (;;) {
        ssize_t left = TEMP_FAILURE_RETRY(recv(fd, replies, REPLY_BYTES, 0));

        if (left < 0)
            return -errno;
        for (struct nlmsghdr *reply = replies; NLMSG_OK(reply, left);
             reply = NLMSG_NEXT(reply, left)) {
            /* Both start with 0 or a negative errno. */
            if (reply->nlmsg_type == NLMSG_DONE || reply->nlmsg_type == NLMSG_ERROR)
                return *(const int *)NLMSG_DATA(reply);
            handle(reply, context);
        }
    }
}

static const struct rtattr *find_in(const struct rtattr *attribute, ssize_t left, unsigned type)
{
    for (; RTA_OK(attribute, left); attribute = RTA_NEXT(attribute, left))
        if ((attribute->rta_type & NLA_TYPE_MASK) == (int)type)
            return attribute;
    return NULL;
}

static const char *text_of(const struct rtattr *attribute)
{
    return attribute ? RTA_DATA(attribute) : "";
}

static const struct rtattr *find_tc(const struct nlmsghdr *reply, unsigned type)
{
    return find_in(TCA_RTA(NLMSG_DATA(reply)), (ssize_t)TCA_PAYLOAD(reply), type);
}

static void on_route(const struct nlmsghdr *reply, void *context)
{
    const struct rtattr *out =
        find_in(RTM_RTA(NLMSG_DATA(reply)), (ssize_t)RTM_PAYLOAD(reply), RTA_OIF);

    if (out)
        memcpy(context, RTA_DATA(out), sizeof(int));
}

int netlink_route_interface(int family, const uint8_t *address)
{
    unsigned char size = family == AF_INET ? 4 : 16;
    struct {
        struct nlmsghdr header;
        struct rtmsg route;
        struct rtattr destination;
        uint8_t address[16];
    } request = {
        .header = {.nlmsg_len = (uint32_t)(NLMSG_LENGTH(sizeof(struct rtmsg)) + RTA_LENGTH(size)),
                   .nlmsg_type = RTM_GETROUTE,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK},
        .route = {.rtm_family = (unsigned char)family, .rtm_dst_len = (unsigned char)(size * 8)},
        .destination = {.rta_len = (unsigned short)RTA_LENGTH(size), .rta_type = RTA_DST},
    };
    int ifindex = -ENETUNREACH;

    memcpy(request.address, address, size);

    int r = converse(&request.header, on_route, &ifindex);

    return r < 0 ? r : ifindex;
}

static int dump_tc(uint16_t type, int ifindex, uint32_t parent, reply_handler *handle,
                   void *context)
{
    struct {
        struct nlmsghdr header;
        struct tcmsg tc;
    } request = {
        .header = {.nlmsg_len = sizeof(request),
                   .nlmsg_type = type,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP},
        .tc = {.tcm_ifindex = ifindex, .tcm_parent = parent},
    };

    return converse(&request.header, handle, context);
}

struct visit {
    hook_visitor *hook;
    filter_visitor *filter;
    void *context;
};

static void on_qdisc(const struct nlmsghdr *reply, void *context)
{
    const struct visit *visit = context;
    const struct tcmsg *tc = NLMSG_DATA(reply);
    const char *kind = text_of(find_tc(reply, TCA_KIND));

    if (strcmp(kind, "clsact") == 0 || strcmp(kind, "ingress") == 0)
        visit->hook(tc->tcm_ifindex, strcmp(kind, "clsact") == 0, visit->context);
}

int netlink_visit_hooks(hook_visitor *visit, void *context)
{
    return dump_tc(RTM_GETQDISC, 0, 0, on_qdisc,
                   &(struct visit){.hook = visit, .context = context});
}

static void on_filter(const struct nlmsghdr *reply, void *context)
{
    const struct visit *visit = context;
    const struct tcmsg *tc = NLMSG_DATA(reply);
    const struct rtattr *options = find_tc(reply, TCA_OPTIONS);
    bool bpf = strcmp(text_of(find_tc(reply, TCA_KIND)), "bpf") == 0;
    struct tc_filter filter = {
        .handle = tc->tcm_handle,
        .priority = (uint16_t)(TC_H_MAJ(tc->tcm_info) >> 16),
        .bpf_for_all = bpf && TC_H_MIN(tc->tcm_info) == htons(ETH_P_ALL),
        .name = "",
    };

    if (bpf && options)
        filter.name =
            text_of(find_in(RTA_DATA(options), (ssize_t)RTA_PAYLOAD(options), TCA_BPF_NAME));
    visit->filter(&filter, visit->context);
}

int netlink_visit_filters(int ifindex, bool egress, filter_visitor *visit, void *context)
{
    uint32_t parent = TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS);

    return dump_tc(RTM_GETTFILTER, ifindex, parent, on_filter,
                   &(struct visit){.filter = visit, .context = context});
}
