/*
 * The page-table scan. The iterator visits a process's mappings, and copies their last-level
 * entries to the calling worker's scratch. It takes no page-table lock, so the result is a hint.
 */
#pragma once

#include "frames.h"

#define MOST_NOTIFIERS 8
#define MOST_THREADS 16384 /* a judgement: a few milliseconds */

struct walk_state {
    struct scratch *scratch;
    __u64 top; /* the top-level table */
    __u64 end;
    __u32 policy_nodes;
    __u32 flags;
};

static __always_inline __u64 table_index(__u64 address, __u32 bits)
{
    return address >> bits & (TABLE_ENTRIES - 1);
}

static __always_inline __u64 next_boundary(__u64 address, __u32 bits)
{
    return ((address >> bits) + 1) << bits;
}

static __always_inline __u64 table_below(__u64 entry)
{
    return direct_map + (entry & address_mask);
}

/* Copies the directory for the cursor's gigabyte. If there is none, skips the gap. */
static __always_inline bool load_directory(struct scratch *scratch, __u64 table)
{
    __u64 address = scratch->cursor;

    for (__u32 bits = PGD5_BITS; bits >= PUD_BITS; bits -= TABLE_BITS) {
        __u64 entry;

        if (bits > top_shift)
            continue;
        entry = read_word((__u64 *)table + table_index(address, bits));
        if (!(entry & PTE_PRESENT) || pte_is_huge(entry)) {
            scratch->cursor = next_boundary(address, bits);
            return false;
        }
        table = table_below(entry);
    }
    bpf_probe_read_kernel(scratch->directory, sizeof(scratch->directory), (void *)table);
    scratch->directory_source = table - direct_map;
    scratch->directory_tag = (address >> PUD_BITS) + 1;
    return true;
}

/* Takes the cursor over one directory entry. Returns 1 at the mapping's end, or when full. */
static long walk_step(__u64 step, struct walk_state *state)
{
    struct scratch *scratch = state->scratch;
    __u64 address = scratch->cursor;
    __u64 first = scratch->entry_count;
    __u64 run = scratch->run_count;
    __u64 end = next_boundary(address, HUGE_BITS);
    __u64 entry, count, source;

    if (address >= state->end || run >= SCRATCH_RUNS || first >= SCRATCH_ENTRIES)
        return 1;
    scratch->steps_left--;
    if (scratch->directory_tag != (address >> PUD_BITS) + 1 && !load_directory(scratch, state->top))
        return 0;
    if (end > state->end)
        end = state->end;
    scratch->cursor = end;

    entry = scratch->directory[table_index(address, HUGE_BITS)];
    if (!pte_is_in_memory(entry) || (address >> HUGE_BITS) % scratch->stride != scratch->phase)
        return 0;
    /* 6.1's verifier forgets the bounds of a value that was spilled before it was checked. */
    barrier_var(first);
    barrier_var(run);
    first %= SCRATCH_ENTRIES;
    run %= SCRATCH_RUNS;
    if (pte_is_huge(entry)) {
        count = 1;
        scratch->entries[first] = entry;
        source = scratch->directory_source + table_index(address, HUGE_BITS) * sizeof(entry);
    } else {
        /* Written so that the verifier sees 1 to 512. */
        count = (((end - address) >> PAGE_BITS) - 1) % TABLE_ENTRIES + 1;
        source = (entry & address_mask) + table_index(address, PAGE_BITS) * sizeof(entry);
        bpf_probe_read_kernel(&scratch->entries[first], (__u32)(count * sizeof(entry)),
                              (void *)(direct_map + source));
    }
    scratch->runs[run] = (struct run){
        .address = address,
        .source = source,
        .policy_nodes = state->policy_nodes,
        .first = (__u16)first,
        .count = (__u16)count,
        .flags = state->flags | (pte_is_huge(entry) ? RUN_HUGE : 0),
    };
    scratch->run_count = (__u32)run + 1;
    scratch->entry_count = (__u32)(first + count);
    return 0;
}

struct reread_state {
    struct scratch *scratch;
};

static long reread_run(__u64 index, struct reread_state *state)
{
    struct scratch *scratch = state->scratch;
    const struct run *run = &scratch->runs[index % SCRATCH_RUNS];
    __u64 first = run->first, count = run->count;

    barrier_var(first);
    barrier_var(count);
    bpf_probe_read_kernel(&scratch->entries[first % SCRATCH_ENTRIES],
                          (__u32)(((count - 1) % TABLE_ENTRIES + 1) * sizeof(__u64)),
                          (void *)(direct_map + run->source));
    return 0;
}

/*
 * Run by a worker, to copy the entries of some of its runs again. It is far quicker than a walk,
 * and takes no lock at all: a table may have been freed meanwhile, which makes it a hint, like the
 * walk.
 */
SEC("raw_tp")
int reread_runs(struct bpf_raw_tracepoint_args *ctx)
{
    struct reread_state state = {current_scratch()};

    if (!state.scratch)
        return 1;
    bpf_loop((__u32)ctx->args[0], reread_run, &state, 0);
    return 0;
}

struct thread_walk {
    struct walked_task *task;
    const struct list_head *head, *at;
};

static long add_thread(__u64 step, struct thread_walk *walk)
{
    const struct list_head *at = walk->at;
    const struct task_struct *thread;
    const struct mempolicy *policy;

    walk->at = at = BPF_CORE_READ(at, next);
    if (!at || at == walk->head)
        return 1;
    thread = (const void *)at - bpf_core_field_offset(struct task_struct, thread_node);
    policy = BPF_CORE_READ(thread, mempolicy);
    walk->task->allowed_nodes &= (__u32)READ_WORD(thread->mems_allowed);
    walk->task->bound_nodes &= ~policy_bars(policy);
    walk->task->has_policy |= policy_places(policy);
    return 0;
}

/* No page says which thread made it, so what binds one thread binds its whole process. */
static __always_inline void add_threads(struct walked_task *walked, const struct task_struct *task)
{
    const void *head = (const void *)BPF_CORE_READ(task, signal) +
                       bpf_core_field_offset(struct signal_struct, thread_head);
    struct thread_walk walk = {walked, head, head};

    bpf_loop(MOST_THREADS, add_thread, &walk, 0);
}

static __always_inline void read_policy(const struct walked_task *task,
                                        const struct vm_area_struct *vma, struct walk_state *state)
{
    const struct mempolicy *policy = BPF_CORE_READ(vma, vm_policy);

    state->flags |= (policy ? policy_places(policy) : task->has_policy) ? RUN_PLACED : 0;
    state->policy_nodes = policy ? ~policy_bars(policy) : task->bound_nodes;
}

/* Whether something keeps accessed bits of its own for the address space, as KVM does. */
static __always_inline bool has_guest(const struct mm_struct *mm)
{
    const struct mmu_notifier *notifier;

    if (!bpf_core_field_exists(mm->notifier_subscriptions))
        return false;
    notifier = (const void *)BPF_CORE_READ(mm, notifier_subscriptions, list.first);
    for (int i = 0; i < MOST_NOTIFIERS && notifier; i++) {
        if (BPF_CORE_READ(notifier, ops, clear_flush_young))
            return true;
        notifier = (const void *)BPF_CORE_READ(notifier, hlist.next);
    }
    return false;
}

static __always_inline void note_segment(struct segment *largest, const struct vm_area_struct *vma)
{
    const struct inode *inode = BPF_CORE_READ(vma, vm_file, f_inode);

    if (vma->vm_end - vma->vm_start > largest->end - largest->start && is_segment(inode))
        *largest = (struct segment){(__u64)inode, vma->vm_start, vma->vm_end};
}

/* Returning 1 ends the read, and the next read comes back to the same mapping. */
SEC("iter/task_vma")
int walk_tables(struct bpf_iter__task_vma *ctx)
{
    struct scratch *scratch = current_scratch();
    const struct task_struct *task = ctx->task;
    const struct vm_area_struct *vma = ctx->vma;
    const struct mm_struct *mm;
    struct walk_state state;
    __u64 vm_flags;

    if (!scratch || !task || !vma)
        return 0;
    mm = BPF_CORE_READ(vma, vm_mm);
    if (!scratch->task.mm_id) {
        scratch->task = (struct walked_task){
            .mm_id = mm_id_of(mm),
            .vdso = (__u64)BPF_CORE_READ(mm, context.vdso),
            .table_bytes = READ_WORD(mm->pgtables_bytes),
            .cpu = task->thread_info.cpu,
            .allowed_nodes = (__u32)READ_WORD(task->mems_allowed),
            .bound_nodes = ~0U,
            .has_guest = has_guest(mm),
        };
        if (scratch->steps_left)
            add_threads(&scratch->task, task);
    }
    if (!scratch->steps_left)
        return 1;
    if (scratch->cursor >= vma->vm_end)
        return 0;

    vm_flags = vma->vm_flags;
    if (vm_flags & (VM_HUGETLB | VM_IO | VM_PFNMAP)) {
        __u64 bytes = vm_flags & VM_HUGETLB ? vma->vm_end - vma->vm_start : 0;

        if (vm_flags & VM_MAYSHARE)
            scratch->hugetlb_shared_bytes += bytes;
        else
            scratch->hugetlb_private_bytes += bytes;
        scratch->cursor = vma->vm_end;
        return 0;
    }
    if (scratch->cursor < vma->vm_start)
        scratch->cursor = vma->vm_start;
    state = (struct walk_state){
        .scratch = scratch,
        .top = (__u64)BPF_CORE_READ(mm, pgd),
        .end = vma->vm_end,
        .flags = (vm_flags & VM_LOCKED ? RUN_LOCKED : 0) |
                 (BPF_CORE_READ(vma, vm_file) ? RUN_FILE : 0) |
                 (vm_flags & (VM_LOCKED | VM_NO_RECENCY) ? RUN_AGELESS : 0),
    };
    read_policy(&scratch->task, vma, &state);
    if ((vm_flags & VM_MAYSHARE) && state.policy_nodes == ~0U)
        note_segment(&scratch->segment, vma);
    bpf_loop(scratch->steps_left, walk_step, &state, 0);
    return scratch->cursor < state.end;
}
