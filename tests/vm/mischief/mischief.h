/* The commands, and what they share. Any failure ends the program with status 1. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "../workload/base.h"

/* Each takes the words after its name; main.c lists them. */
void hold_lock(char **words);
void hold_pages(char **words);
void crowd(char **words);
void churn(char **words);
void litter(char **words);
void throng(char **words);
void sprawl(char **words);
void reuse(char **words);
void successor(char **words);
void idle_clients(char **words);
void pester(char **words);
void fragment(char **words);
void fault(char **words);
void send_request(char **words);

/* process.c */
uint64_t number(const char *word);
void say_ready(void);
/* As fork(), but the child starts in `cgroup`, and has the pid `wanted` unless that is 0. */
pid_t fork_into(const char *cgroup, pid_t wanted);
/* Fails unless the child exits with status 0. */
void reap(pid_t pid);
/* SIGTERM is blocked from the start. Returns whether it came within the time. */
bool await_term(uint64_t us);
void await_end(void);

/* memory.c: small pages with known content, at the same address in every process. */
void memory_fill(uint64_t bytes);
void memory_check(uint64_t bytes);
uint64_t memory_off_node(uint64_t bytes, int node);
/* Fills, uses a quarter now and then until SIGTERM, checks, and exits. */
_Noreturn void memory_reside(uint64_t bytes);
