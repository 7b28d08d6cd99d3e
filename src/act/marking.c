#include "act/marking.h"

#include <sys/socket.h>

#include "cleanup.h"

static uint64_t marking_packets(const struct marking *marking)
{
    return marking->packets_before + (marking->mark ? mark_packet_count(marking->mark) : 0);
}

int marking_follow(struct marking *marking, const struct network_settings *network, bool changed,
                   char **ret_why)
{
    /* The network may come up after tierd does, and tenants cannot wait for that. */
    int ifindex = network->family == AF_UNSPEC ? 0 : mark_find_interface(network), r = 0;
    struct mark *mark = NULL;

    if (!changed && marking->mark && mark_interface(marking->mark) == ifindex)
        return 0;
    if (ifindex > 0)
        r = mark_open(network, ifindex, &mark, ret_why);
    if (r < 0 && changed)
        return r;
    if (TAKE(marking->open_error, r) == r && r < 0)
        free(TAKE_PTR(*ret_why));
    marking->route_error = ifindex < 0 ? ifindex : 0;
    marking->packets_before = marking_packets(marking);
    mark_close(TAKE(marking->mark, mark));
    return r;
}

void marking_renew(const struct marking *marking, uint8_t dscp, struct status *status)
{
    if (marking->mark)
        mark_renew(marking->mark, dscp);
    status->dscp = marking->mark ? dscp : -1;
    status->marked_packets = marking_packets(marking);
}
