/*
 * A tc egress filter that sets the DSCP of packets to the swap target. Linux 6.1 has no tc links,
 * so the filter outlives a killed daemon; the mark does not, since it is a lease that runs out.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <stdbool.h>
#include <stddef.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define ECN_MASK 0x03
#define FRAGMENT_OFFSET_MASK 0x1fff

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* The target, in network order. Port 0 stands for any. */
const volatile __u16 target_ethertype = 0;
const volatile __u16 target_port = 0;
const volatile __u32 target_address[4] = {0};

__u64 lease_end_ns = 0; /* CLOCK_MONOTONIC */
__u32 lease_dscp = 0;
__u64 marked_packets = 0;

static __always_inline bool load(struct __sk_buff *skb, __u32 offset, void *to, __u32 size)
{
    return bpf_skb_load_bytes_relative(skb, offset, to, size, BPF_HDR_START_NET) == 0;
}

static __always_inline bool port_matches(struct __sk_buff *skb, __u8 protocol, __u32 offset)
{
    __u16 ports[2];

    if (target_port == 0)
        return true;
    return (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) &&
           load(skb, offset, ports, sizeof(ports)) && ports[1] == target_port;
}

/*
 * Stores count from the link header, whose size depends on the device: none on WireGuard, more on
 * InfiniBand. It is what the IP length leaves over. BIG TCP gives no length, and runs on Ethernet.
 * `first_word` is the header's start as it was read, and guards against a wrong guess.
 */
static __always_inline bool store(struct __sk_buff *skb, __u32 ip_length, __u32 first_word,
                                  const void *from, __u32 size)
{
    __u32 offset = ip_length ? skb->len - ip_length : ETH_HLEN, found;

    return bpf_skb_load_bytes(skb, offset, &found, sizeof(found)) == 0 && found == first_word &&
           bpf_skb_store_bytes(skb, offset, from, size, 0) == 0;
}

/* RFC 1624: the checksum after one 16-bit word has changed. */
static __always_inline __u16 amend_checksum(__u16 checksum, __u16 before, __u16 after)
{
    __u32 sum = (__u32)(__u16)~checksum + (__u16)~before + after;

    sum = (sum & 0xffff) + (sum >> 16);
    return (__u16) ~(sum + (sum >> 16));
}

static __always_inline bool mark_ipv4(struct __sk_buff *skb, __u32 dscp)
{
    union {
        struct iphdr ip;
        __u32 first_word;
        __u16 first_half;
    } header;

    if (!load(skb, 0, &header, sizeof(header)) || header.ip.daddr != target_address[0])
        return false;
    /* Only the first fragment has the ports. */
    if (target_port && (header.ip.frag_off & bpf_htons(FRAGMENT_OFFSET_MASK)))
        return false;
    if (!port_matches(skb, header.ip.protocol, header.ip.ihl * 4U))
        return false;

    __u32 first_word = header.first_word;
    __u16 first_half = header.first_half;

    header.ip.tos = (__u8)(dscp << 2 | (header.ip.tos & ECN_MASK));
    header.ip.check = amend_checksum(header.ip.check, first_half, header.first_half);
    /* One store, so that a failure under memory pressure cannot leave a wrong checksum. */
    return store(skb, bpf_ntohs(header.ip.tot_len), first_word, &header,
                 offsetof(struct iphdr, saddr));
}

static __always_inline bool mark_ipv6(struct __sk_buff *skb, __u32 dscp)
{
    union {
        struct ipv6hdr ip;
        __u32 first_word; /* version:4 dscp:6 ecn:2 flow:20 */
    } header;
    struct ipv6_opt_hdr options;
    __u32 transport = sizeof(header);

    if (!load(skb, 0, &header, sizeof(header)))
        return false;
    for (int i = 0; i < 4; i++)
        if (header.ip.daddr.in6_u.u6_addr32[i] != target_address[i])
            return false;

    __u8 protocol = header.ip.nexthdr;

    /* BIG TCP puts its length in a hop-by-hop header. */
    if (protocol == IPPROTO_HOPOPTS && load(skb, transport, &options, sizeof(options))) {
        protocol = options.nexthdr;
        transport += (options.hdrlen + 1U) * 8;
    }
    if (!port_matches(skb, protocol, transport))
        return false;

    __u32 payload = bpf_ntohs(header.ip.payload_len);
    __u32 word = bpf_htonl((bpf_ntohl(header.first_word) & ~(0x3fU << 22)) | dscp << 22);

    return store(skb, payload ? payload + (__u32)sizeof(header) : 0, header.first_word, &word,
                 sizeof(word));
}

/* TC_ACT_UNSPEC leaves the verdict to the filters that follow. */
SEC("tc")
int tierd_mark(struct __sk_buff *skb)
{
    __u32 dscp = lease_dscp & 0x3f;

    if (skb->protocol != target_ethertype || bpf_ktime_get_ns() >= lease_end_ns)
        return TC_ACT_UNSPEC;
    if (target_ethertype == bpf_htons(ETH_P_IP) ? mark_ipv4(skb, dscp) : mark_ipv6(skb, dscp))
        __sync_fetch_and_add(&marked_packets, skb->gso_segs ? skb->gso_segs : 1);
    return TC_ACT_UNSPEC;
}
