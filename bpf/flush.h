/* Tells a worker when all of a process's TLB entries are gone. src/kernel/tlb.c brings that about.
 */
#pragma once

#include "state.h"

SEC("fexit/tlb_finish_mmu")
int flush_ended(const __u64 *ctx)
{
    const struct mmu_gather *gather;
    __u64 mm_id;

    if (!in_daemon())
        return 0;
    gather = (const void *)read_word(&ctx[0]);
    if (!BPF_CORE_READ_BITFIELD_PROBED(gather, fullmm))
        return 0;
    mm_id = mm_id_of(BPF_CORE_READ(gather, mm));
    for (__u32 i = 0; i < MAX_WORKERS; i++)
        if (awaited_flushes[i] == mm_id)
            awaited_flushes[i] = 0;
    return 0;
}
