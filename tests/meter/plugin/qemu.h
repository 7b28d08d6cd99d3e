/* The part of QEMU 7.2's plugin interface that the meter uses. Debian ships no header for it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EXPORT __attribute__((visibility("default")))

enum {
    QEMU_NO_REGISTERS = 0
};
enum {
    QEMU_LOADS_AND_STORES = 3
};

struct qemu_block;
struct qemu_instruction;
struct qemu_location;

extern EXPORT int qemu_plugin_version;
EXPORT int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv);

/* Soon drops all callbacks and translated code, and then calls `done`. */
void qemu_plugin_reset(uint64_t id, void (*done)(uint64_t id));

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id,
                                           void (*call)(uint64_t id, struct qemu_block *block));
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_instruction *instruction,
                                            void (*call)(unsigned cpu, void *data), int flags,
                                            void *data);
void qemu_plugin_register_vcpu_mem_cb(struct qemu_instruction *instruction,
                                      void (*call)(unsigned cpu, uint32_t access, uint64_t address,
                                                   void *data),
                                      int flags, int directions, void *data);

uint64_t qemu_plugin_tb_vaddr(const struct qemu_block *block);
size_t qemu_plugin_tb_n_insns(const struct qemu_block *block);
struct qemu_instruction *qemu_plugin_tb_get_insn(const struct qemu_block *block, size_t index);
const void *qemu_plugin_insn_data(const struct qemu_instruction *instruction);
size_t qemu_plugin_insn_size(const struct qemu_instruction *instruction);

struct qemu_location *qemu_plugin_get_hwaddr(uint32_t access, uint64_t address);
bool qemu_plugin_hwaddr_is_io(const struct qemu_location *location);
uint64_t qemu_plugin_hwaddr_phys_addr(const struct qemu_location *location);
