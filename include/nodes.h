/* Sets of NUMA nodes, a bit for each. */
#pragma once

#include <stdint.h>

#include "capacity.h"

static inline uint32_t node_bit(unsigned node)
{
    return UINT32_C(1) << node;
}

/* The first node of the set that is `from` or later, or MAX_NODES. */
static inline unsigned next_node(uint32_t nodes, unsigned from)
{
    uint64_t rest = (uint64_t)nodes >> from;

    return rest ? from + (unsigned)__builtin_ctzll(rest) : MAX_NODES;
}

// NOLINTBEGIN(bugprone-macro-parentheses): `node` is a declaration
#define FOR_EACH_NODE(node, nodes)                                                                 \
    for (unsigned node = next_node(nodes, 0); node < MAX_NODES; node = next_node(nodes, node + 1))
// NOLINTEND(bugprone-macro-parentheses)

/* The node of `among` with the least distance, or -1 where `among` is empty. */
static inline int nearest_node(const uint8_t distance[MAX_NODES], uint32_t among)
{
    int best = -1;

    FOR_EACH_NODE (node, among)
        if (best < 0 || distance[node] < distance[best])
            best = (int)node;
    return best;
}
