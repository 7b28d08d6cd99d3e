/* Fixed sizes that BPF and user space agree on. docs/limits.md lists them for users. */
#pragma once

#define MAX_NODES 32     /* NUMA node ids are below this, so a set of nodes is a uint32_t */
#define MAX_TENANTS 4096 /* not counting `other` */
#define OTHER_SLOT 0     /* each tenant has a slot in BPF's table, and `other` the first */
#define SLOT_COUNT (MAX_TENANTS + 1)
#define MAX_WORKERS 12
#define URGENCY_CLASSES 7 /* P1, the most urgent, to P7 */
#define MAX_SENTINELS 32  /* for each tenant; see heat/sentinels.h */
