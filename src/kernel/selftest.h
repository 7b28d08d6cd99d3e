/*
 * Checks what BPF reads of this process's own memory against what /proc says. A kernel can change
 * the meaning of a field with no error, and tierd must not act on such a reading.
 */
#pragma once

#include "kernel/loader.h"
#include "kernel/probes.h"

/* Has `program_fd` find the kernel's array of pages, or turns FEATURE_FRAMES off. */
void selftest_locate(struct support *support, int program_fd);

/* Turns off each of frames, heat and moves that fails. `nodes` are those that have memory. */
void selftest_run(struct support *support, const struct probe_port *port, uint32_t nodes);
