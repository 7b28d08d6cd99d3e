/* A QEMU plugin that counts the cache misses of a guest's programs, and delays the slow tier's. */
#include <err.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cache.h"
#include "counts.h"
#include "qemu.h"

/* About 0.13 s: longer than one request's burst on a page, and much shorter than a measurement. */
#define SLICE_BITS 27

int qemu_plugin_version = 1;

/* QEMU passes no context to most callbacks. */
static struct {
    uint64_t id;
    char *file;
    uint64_t slow_start, slow_end; /* local memory is below, and that of no node above */
    uint64_t delay_ns;
    atomic_bool watching, counting;
    struct cache *caches;
    struct counts counts;
} meter;

static uint64_t now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool is_kernel(uint64_t address)
{
    return address >> 63;
}

/* Not inlined, so that a hit saves no registers. */
static __attribute__((noinline)) void on_miss(uint32_t access, uint64_t address)
{
    const struct qemu_location *location;
    uint64_t physical, start_ns;
    bool slow;

    /* The CPU itself reads the kernel's tables on behalf of some instructions. */
    if (is_kernel(address))
        return;
    location = qemu_plugin_get_hwaddr(access, address);
    if (!location || qemu_plugin_hwaddr_is_io(location))
        return;
    physical = qemu_plugin_hwaddr_phys_addr(location);
    if (physical >= meter.slow_end)
        return;
    slow = physical >= meter.slow_start;
    if (meter.counting)
        counts_add(&meter.counts, address >> METER_PAGE_BITS, now_ns() >> SLICE_BITS & 1, slow);
    if (slow)
        for (start_ns = now_ns(); now_ns() - start_ns < meter.delay_ns;)
            continue;
}

static void on_access(unsigned cpu, uint32_t access, uint64_t address, void *data)
{
    (void)data;
    if (!cache_use(&meter.caches[cpu], address))
        on_miss(access, address);
}

static void attach(uint64_t id);

static void on_command(unsigned cpu, void *data)
{
    enum meter_command command = (enum meter_command)(uintptr_t)data;

    (void)cpu;
    meter.counting = false;
    switch (command) {
    case METER_START:
    case METER_STOP:
        meter.watching = command == METER_START;
        qemu_plugin_reset(meter.id, attach);
        break;
    case METER_RESET:
        counts_clear(&meter.counts);
        meter.counting = true;
        break;
    case METER_SAVE:
        if (!counts_save(&meter.counts, meter.file))
            err(1, "meter: %s", meter.file);
        break;
    }
}

/* Returns 0 for an ordinary instruction. */
static uint32_t command_in(const struct qemu_instruction *instruction)
{
    const char *bytes = qemu_plugin_insn_data(instruction);
    size_t length = strlen(METER_OPCODE);
    uint32_t command;

    if (qemu_plugin_insn_size(instruction) != length + sizeof(command) ||
        memcmp(bytes, METER_OPCODE, length) != 0)
        return 0;
    memcpy(&command, bytes + length, sizeof(command));
    return command >= METER_START && command <= METER_SAVE ? command : 0;
}

/*
 * A block's last instruction is not watched. QEMU 7.2 leaves the callbacks of an instruction that
 * jumps attached to the CPU, and aborts on them once they are freed. That instruction's access, if
 * it has one, is nearly always to the stack.
 */
static void on_translation(uint64_t id, struct qemu_block *block)
{
    size_t count = qemu_plugin_tb_n_insns(block);

    (void)id;
    if (is_kernel(qemu_plugin_tb_vaddr(block)))
        return;
    for (size_t i = 0; i < count; i++) {
        struct qemu_instruction *instruction = qemu_plugin_tb_get_insn(block, i);
        uintptr_t command = command_in(instruction);

        if (command)
            qemu_plugin_register_vcpu_insn_exec_cb(instruction, on_command, QEMU_NO_REGISTERS,
                                                   (void *)command);
        else if (meter.watching && i + 1 < count)
            qemu_plugin_register_vcpu_mem_cb(instruction, on_access, QEMU_NO_REGISTERS,
                                             QEMU_LOADS_AND_STORES, NULL);
    }
}

static void attach(uint64_t id)
{
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translation);
}

static const char *text_setting(int argc, char **argv, const char *key)
{
    size_t length = strlen(key);

    for (int i = 0; i < argc; i++)
        if (strncmp(argv[i], key, length) == 0 && argv[i][length] == '=')
            return argv[i] + length + 1;
    errx(1, "meter: %s= is required", key);
}

static uint64_t number_setting(int argc, char **argv, const char *key)
{
    const char *text = text_setting(argc, argv, key);

    if (!*text || text[strspn(text, "0123456789")])
        errx(1, "meter: %s=%s is not a whole number", key, text);
    return strtoull(text, NULL, 10);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv)
{
    (void)info;
    meter.id = id;
    meter.file = strdup(text_setting(argc, argv, "output"));
    meter.slow_start = number_setting(argc, argv, "slow_start");
    meter.slow_end = number_setting(argc, argv, "slow_end");
    meter.delay_ns = number_setting(argc, argv, "delay_ns");
    meter.caches = calloc(number_setting(argc, argv, "cpus"), sizeof(*meter.caches));
    if (!meter.file || !meter.caches ||
        !counts_init(&meter.counts, meter.slow_end >> METER_PAGE_BITS))
        err(1, "meter");
    attach(id);
    return 0;
}
