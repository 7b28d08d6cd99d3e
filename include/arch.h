/* All that depends on the processor: the layout of x86-64 page tables. BPF includes this too. */
#pragma once

#if !defined(__x86_64__) && !defined(__TARGET_ARCH_x86)
#error                                                                                             \
    "tierd reads x86-64 page tables, and supports no other architecture (arm64, ppc64, s390x, riscv)"
#endif

#define ARCH_NAME "x86_64"

#define PAGE_BITS 12
#define HUGE_BITS 21
#define PUD_BITS 30
#define P4D_BITS 39
#define PGD5_BITS 48 /* the top level, with five-level paging */
#define PFN_BITS 40
#define TABLE_BITS 9
#define TABLE_ENTRIES (1U << TABLE_BITS)

#define PAGE_BYTES (1ULL << PAGE_BITS)
#define HUGE_BYTES (1ULL << HUGE_BITS)

#define PTE_PRESENT (1ULL << 0)
#define PTE_ACCESSED (1ULL << 5)
#define PTE_LEAF (1ULL << 7)     /* above the last level: maps a huge page, not a table */
#define PTE_PROTNONE (1ULL << 8) /* in memory but faulting, as NUMA balancing leaves a page */
#define PTE_SPECIAL (1ULL << 9)  /* the zero page, or device memory */
#define PTE_ADDRESS 0x000ffffffffff000ULL

/* The kernel variables that say where physical memory and its `struct page`s are mapped. */
#define SYMBOL_DIRECT_MAP "page_offset_base"
#define SYMBOL_PAGE_ARRAY "vmemmap_base"
#define SYMBOL_TOP_SHIFT "pgdir_shift"
#define SYMBOL_PHYSICAL_MASK "physical_mask" /* leaves out AMD's encryption bit */

/* The frame that a last-level or huge entry maps, or 0 where it maps no ordinary memory. */
static inline unsigned long long pte_pfn(unsigned long long entry, unsigned long long address_mask)
{
    if (entry & PTE_SPECIAL)
        return 0;
    if (entry & PTE_PRESENT)
        return (entry & address_mask) >> PAGE_BITS;
    /* The kernel inverts the address in an entry that is not present, against L1TF. */
    return entry & PTE_PROTNONE ? (~entry & address_mask) >> PAGE_BITS : 0;
}

/* An entry for a frame that no table maps, so that it can be read like one. */
static inline unsigned long long pte_make(unsigned long long pfn, int accessed)
{
    return pfn << PAGE_BITS | PTE_PRESENT | (accessed ? PTE_ACCESSED : 0);
}

#ifdef __x86_64__
#include <cpuid.h>

/* Whether TLB entries outlive a switch of process (PCID). */
static inline int tlb_has_tags(void)
{
    unsigned eax, ebx, ecx, edx;

    return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx >> 17 & 1);
}
#endif
