/* All that depends on the processor, for the daemon and for BPF. Pages are 4 KiB. */
#pragma once

#define PAGE_BITS 12
#define HUGE_BITS 21
#define PUD_BITS 30
#define P4D_BITS 39
#define PGD5_BITS 48 /* the top level, with five-level paging */
#define PFN_BITS 40
#define SECTION_BITS 27 /* the unit in which memory is added to a node */
#define TABLE_BITS 9
#define TABLE_ENTRIES (1U << TABLE_BITS)

#define PAGE_BYTES (1ULL << PAGE_BITS)
#define HUGE_BYTES (1ULL << HUGE_BITS)

#define PTE_PRESENT (1ULL << 0)

#if defined(__x86_64__) || defined(__TARGET_ARCH_x86)

#define ARCH_NAME "x86_64"

#define PTE_ACCESSED (1ULL << 5)
#define PTE_SIZE_BIT (1ULL << 7)
#define PTE_HUGE PTE_SIZE_BIT    /* that bit above the last level, where it maps a huge page */
#define PTE_PROTNONE (1ULL << 8) /* in memory but faulting, as NUMA balancing leaves a page */
#define PTE_SPECIAL (1ULL << 9)  /* the zero page, or device memory */
#define PTE_ADDRESS 0x000ffffffffff000ULL
#define PTE_INVERTED PTE_ADDRESS /* in an entry that is not present, against L1TF */

/* Where a function's first two arguments are in the kernel's struct pt_regs. */
#define REGISTER_FIRST 14
#define REGISTER_SECOND 13
#define MM_ID_TYPE __u64
#define MM_ID_FIELD ctx_id /* of mm_context_t. It is never used again. */

#define SYMBOL_DIRECT_MAP "page_offset_base"
#define SYMBOL_PHYSICAL_MASK "physical_mask" /* leaves out AMD's encryption bit */

/* Where physical address 0 is mapped, by the symbol's value and the address of any page table. */
static inline unsigned long long arch_direct_map(unsigned long long value, unsigned long long table)
{
    return table >= value ? value : 0;
}

#ifndef __bpf__
#include <cpuid.h>

/* Whether TLB entries outlive a switch of process (PCID). */
static inline int tlb_has_tags(void)
{
    unsigned eax, ebx, ecx, edx;

    return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx >> 17 & 1);
}
#endif

#elif defined(__aarch64__) || defined(__TARGET_ARCH_arm64)

/* Each of these is described above. */
#define ARCH_NAME "aarch64"

#define PTE_ACCESSED (1ULL << 10)
#define PTE_SIZE_BIT (1ULL << 1)
#define PTE_HUGE 0
/* The mark itself moved in 6.10. Every such entry has these three too, and no swap entry has. */
#define PTE_PROTNONE (1ULL << 11 | 1ULL << 53 | 1ULL << 54)
#define PTE_SPECIAL (1ULL << 56)
#define PTE_ADDRESS 0x0003fffffffff000ULL
#define PTE_INVERTED 0

#define REGISTER_FIRST 0
#define REGISTER_SECOND 1
#define MM_ID_TYPE atomic_long_t
#define MM_ID_FIELD id /* It also changes when the TLB's tags run out, which costs one move. */

#define SYMBOL_DIRECT_MAP "memstart_addr"

/* That address lies at the bottom of the kernel's space, whose size is chosen when it is built. */
static inline unsigned long long arch_direct_map(unsigned long long value, unsigned long long table)
{
    static const unsigned space_bits[] = {39, 48, 52};

    for (unsigned i = 0; i < sizeof(space_bits) / sizeof(*space_bits); i++) {
        unsigned long long map = -(1ULL << space_bits[i]) - value;

        if (table - map < 1ULL << 47)
            return map;
    }
    return 0;
}

static inline int tlb_has_tags(void)
{
    return 1;
}

#else
#error "tierd reads the page tables of x86-64 and arm64, and of no other (ppc64, s390x, riscv)"
#endif

static inline int pte_is_in_memory(unsigned long long entry)
{
    return (entry & PTE_PRESENT) || (entry & PTE_PROTNONE) == PTE_PROTNONE;
}

/* For an entry above the last level. */
static inline int pte_is_huge(unsigned long long entry)
{
    return (entry & PTE_SIZE_BIT) == PTE_HUGE;
}

/* The frame that a last-level or huge entry maps, or 0 where it maps no ordinary memory. */
static inline unsigned long long pte_pfn(unsigned long long entry, unsigned long long address_mask)
{
    if ((entry & PTE_SPECIAL) || !pte_is_in_memory(entry))
        return 0;
    return ((entry & PTE_PRESENT ? entry : entry ^ PTE_INVERTED) & address_mask) >> PAGE_BITS;
}

/* An entry for a frame that no table maps, so that it can be read like one. */
static inline unsigned long long pte_make(unsigned long long pfn, int accessed)
{
    return pfn << PAGE_BITS | PTE_PRESENT | (accessed ? PTE_ACCESSED : 0);
}
