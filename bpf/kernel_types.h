/*
 * The kernel fields that the programs read. CO-RE finds each by name in the running kernel, so the
 * build needs no BTF of its own.
 */
#pragma once

#include <linux/bpf.h>
#include <linux/types.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

#include "arch.h"

#define VM_MAYSHARE 0x80UL
#define VM_IO 0x4000UL
#define VM_PFNMAP 0x400UL
#define VM_LOCKED 0x2000UL
#define VM_NO_RECENCY 0x18000UL /* VM_SEQ_READ and VM_RAND_READ */
#define VM_HUGETLB 0x400000UL
#define MPOL_BIND 2
#define MPOL_LOCAL 4
#define MAPPING_FLAGS 3UL /* set where a folio's mapping is not a file's */
#define S_IFMT 0170000
#define S_IFREG 0100000
#define SB_KERNMOUNT (1UL << 22)
#define TMPFS_MAGIC 0x01021994
#define GUP_PIN_COUNTING_BIAS 1024
#define MEMCG_DATA_FLAGS 3UL /* set where memcg_data is not a cgroup of user pages */
#define LRU_LISTS 5          /* anon and file, inactive and active; then unevictable */
#define LRU_FIRST_FILE 2
#define LRU_GENERATIONS 4
#define GENERATION_BITS 3
#define LAST_PID_BITS 8
#define MAX_ZONES 6

enum pageflags {
    PG_head,
    PG_dirty,
    PG_writeback,
    PG_swapbacked,
    PG_swapcache,
    PG_young, /* only where DAMON or idle page tracking is built */
};

enum cgroup_subsys_id {
    memory_cgrp_id,
    cpuset_cgrp_id,
};

enum migrate_reason {
    MR_NUMA_MISPLACED,
    MR_DEMOTION,
};

/* This one is there with NUMA balancing. */
enum node_stat_item {
    PGPROMOTE_SUCCESS,
};

enum zone_type {
    __MAX_NR_ZONES,
};

typedef struct {
    int counter;
} atomic_t;

typedef struct {
    long counter;
} atomic_long_t;

typedef struct {
    unsigned long bits[1];
} nodemask_t;

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct list_head {
    struct list_head *next, *prev;
};

struct hlist_node {
    struct hlist_node *next;
};

struct hlist_head {
    struct hlist_node *first;
};

struct page {
    unsigned long compound_head;
    int _last_cpupid;
};

/* 7.1 renamed compound_head. */
struct page___7_1 {
    unsigned long compound_info;
};

struct zoneref {
    int zone_idx;
};

struct zonelist {
    struct zoneref _zonerefs[1];
};

struct xarray {
    void *xa_head;
};

struct xa_node {
    unsigned char shift;
    void *slots[1];
};

struct super_block {
    __u32 s_dev;
    unsigned long s_flags, s_magic;
};

struct file_lock_context {
    struct list_head flc_lease;
};

struct inode {
    unsigned short i_mode;
    struct super_block *i_sb;
    struct address_space *i_mapping;
    unsigned long i_ino;
    struct hlist_head i_dentry;
    struct file_lock_context *i_flctx;
};

struct address_space {
    struct inode *host;
    struct xarray i_pages;
};

struct file {
    struct inode *f_inode;
};

struct fdtable {
    struct file **fd;
};

struct files_struct {
    struct fdtable *fdt;
};

struct qstr {
    const unsigned char *name;
};

struct dentry {
    struct dentry *d_parent;
    struct qstr d_name;
    union {
        struct hlist_node d_alias;
    } d_u;
};

/* Later kernels left the union with no name. */
struct dentry___7 {
    struct hlist_node d_alias;
};

struct obj_cgroup {
    struct mem_cgroup *memcg;
};

struct folio {
    struct address_space *mapping;
    unsigned long index;
    atomic_t _mapcount;
    atomic_t _refcount;
    unsigned long memcg_data;
    atomic_t _entire_mapcount;
    atomic_t _large_mapcount;
    atomic_t _pincount;
    unsigned int _folio_nr_pages;
};

/* Before 6.3 the count of huge mappings had another name. */
struct folio___6_1 {
    atomic_t _total_mapcount;
};

/* 6.15 renamed _folio_nr_pages; the order is in the low byte of this word. */
struct folio___6_15 {
    unsigned long _flags_1;
};

struct kernfs_node {
    __u64 id;
};

struct cgroup_subsys_state {
    struct cgroup *cgroup;
    __u64 serial_nr;
    struct list_head sibling;
    struct list_head children;
    struct cgroup_subsys_state *parent;
};

struct cgroup {
    struct cgroup_subsys_state self;
    int level;
    struct kernfs_node *kn;
    struct cgroup_subsys_state *subsys[1];
    struct cgroup *ancestors[];
};

struct css_set {
    struct cgroup *dfl_cgrp;
};

struct page_counter {
    atomic_long_t usage;
    unsigned long min, low, high, max;
};

struct cpumask {
    unsigned long bits[1];
};

struct lru_gen_mm_walk {
    int mm_stats[1];
};

struct lru_gen_folio {
    unsigned long max_seq;
    long nr_pages[1]; /* BTF flattens arrays of arrays */
};

struct lruvec {
    struct lru_gen_folio lrugen;
};

struct mem_cgroup_per_node {
    struct lruvec lruvec;
    unsigned long lru_zone_size[1];
};

struct mem_cgroup {
    struct cgroup_subsys_state css;
    struct page_counter memory;
    struct page_counter swap;
    unsigned long zswap_max;
    bool zswap_writeback;
    struct mem_cgroup_per_node *nodeinfo[];
};

struct mempolicy {
    unsigned short mode;
    nodemask_t nodes;
};

struct cpuset {
    nodemask_t effective_mems;
};

struct rb_node {
    struct rb_node *rb_left, *rb_right;
};

struct rb_root {
    struct rb_node *rb_node;
};

/* A range of shared memory that has a policy. Its tree's node comes first. */
struct sp_node {
    unsigned long start, end;
    struct mempolicy *policy;
};

struct shared_policy {
    struct rb_root root;
};

struct shmem_inode_info {
    struct shared_policy policy;
    struct inode vfs_inode;
};

struct mmu_notifier_ops {
    void *clear_flush_young;
};

struct mmu_notifier {
    struct hlist_node hlist;
    const struct mmu_notifier_ops *ops;
};

struct mmu_notifier_subscriptions {
    struct hlist_head list;
};

struct mm_struct {
    struct mmu_notifier_subscriptions *notifier_subscriptions;
    void *pgd;
    atomic_long_t pgtables_bytes;
    struct {
        MM_ID_TYPE MM_ID_FIELD;
        void *vdso;
    } context;
};

struct mmu_gather {
    struct mm_struct *mm;
    unsigned int fullmm : 1;
};

struct vm_area_struct {
    unsigned long vm_start, vm_end, vm_flags;
    struct mm_struct *vm_mm;
    struct file *vm_file;
    struct mempolicy *vm_policy;
};

struct thread_info {
    __u32 cpu;
};

struct signal_struct {
    struct list_head thread_head;
};

struct task_struct {
    struct signal_struct *signal;
    struct list_head thread_node;
    struct thread_info thread_info;
    struct mm_struct *mm;
    struct files_struct *files;
    struct css_set *cgroups;
    struct mempolicy *mempolicy;
    nodemask_t mems_allowed;
};

struct bpf_iter__task_vma {
    struct task_struct *task;
    struct vm_area_struct *vma;
};

#pragma clang attribute pop

/* The word at a kernel address, or 0 where it cannot be read. */
static __always_inline __u64 read_word(const void *address)
{
    __u64 word;

    bpf_probe_read_kernel(&word, sizeof(word), address);
    return word;
}

/* The same for a field of any type, such as an atomic one. */
#define READ_WORD(field) read_word(__builtin_preserve_access_index(&(field)))
