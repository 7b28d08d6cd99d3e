/* Keeps the mark on the interface that swap traffic leaves by, as routes and links come and go. */
#include <sys/socket.h>

#include "cleanup.h"
#include "kernel/mark.h"
#include "tierd/daemon.h"
#include "tierd/log.h"

#define RECHECK_US (4 * SEC)

static bool is_wanted(const struct daemon *daemon, const struct network_settings *network)
{
    return network->family != AF_UNSPEC && !daemon->observe;
}

static void replace(struct marking *marking, struct mark *mark)
{
    marking->packets_before = marking_packets(marking);
    mark_close(marking->mark);
    marking->mark = mark;
}

int marking_configure(struct daemon *daemon, const struct network_settings *network, char **ret_why)
{
    /* The network may come up after tierd does, and tenants cannot wait for that. */
    int ifindex = is_wanted(daemon, network) ? mark_find_interface(network) : 0;
    struct mark *mark = NULL;
    int r = ifindex > 0 ? mark_open(network, ifindex, &mark, ret_why) : 0;

    if (r < 0)
        return r;
    replace(&daemon->marking, mark);
    daemon->marking.check_due_us = 0;
    return 0;
}

static void follow_interface(struct marking *marking, const struct network_settings *network)
{
    int ifindex = mark_find_interface(network), r = 0;
    AUTO_FREE char *why = NULL;
    struct mark *mark = NULL;

    journal_error(&marking->told_lookup, ifindex < 0 ? ifindex : 0, "find the interface for",
                  "swap_target", "nothing is marked until it is up; check [network] in tierd.conf");
    if (marking->mark && mark_interface(marking->mark) == ifindex)
        return;
    if (ifindex > 0)
        r = mark_open(network, ifindex, &mark, &why);
    if (TAKE(marking->told_open, r) != r && why)
        log_limited(LOG_ERR, "%s", why);
    replace(marking, mark);
}

void marking_renew(struct daemon *daemon)
{
    const struct network_settings *network = &daemon->config->host.network;
    struct marking *marking = &daemon->marking;

    if (is_wanted(daemon, network) && daemon->now_us >= marking->check_due_us) {
        follow_interface(marking, network);
        marking->check_due_us = daemon->now_us + RECHECK_US;
    }
    if (marking->mark)
        mark_renew(marking->mark, (uint8_t)marking_dscp(daemon));
}

int marking_dscp(const struct daemon *daemon)
{
    const struct network_settings *network = &daemon->config->host.network;

    return daemon->marking.mark ? network->dscp[network->by_urgency ? daemon->urgency - 1 : 0] : -1;
}

uint64_t marking_packets(const struct marking *marking)
{
    return marking->packets_before + (marking->mark ? mark_packet_count(marking->mark) : 0);
}
