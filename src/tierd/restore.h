/* The kernel settings that tierd has changed, and putting them back. Each logs what goes wrong. */
#pragma once

#include "kernel/saved.h"

/* Takes over what an earlier run left changed. False unless the file is whole. */
bool restore_take_over(struct saved *saved, int cgroup_root_fd);

bool restore_settings(struct saved *saved);

/* `tierd --restore`. */
bool restore_run(void);
