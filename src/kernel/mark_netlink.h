/* What marking must ask rtnetlink, and libbpf does not. Errors are negative errnos. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The index of the interface that routes to `address`. */
int netlink_route_interface(int family, const uint8_t *address);

/* Visits each interface with a qdisc at the ingress hook: clsact, or else the older `ingress`. */
typedef void hook_visitor(int ifindex, bool clsact, void *context);
int netlink_visit_hooks(hook_visitor *visit, void *context);

struct tc_filter {
    uint32_t handle; /* 0 in the entry that the kernel gives for each priority as a whole */
    uint16_t priority;
    bool bpf_for_all; /* a BPF filter for all protocols, which can share its priority with others */
    const char *name; /* of its BPF program, or "" */
};

/* Visits the filters on one side of an interface's clsact qdisc. */
typedef void filter_visitor(const struct tc_filter *filter, void *context);
int netlink_visit_filters(int ifindex, bool egress, filter_visitor *visit, void *context);
