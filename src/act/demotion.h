/*
 * The switch for demotion by the kernel's reclaim, which is one for the whole host. The controller
 * says how it stands. A worker turns it for the length of a call that must demote, or must not.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct demotion {
    pthread_mutex_t lock;
    bool is_ours; /* its old value has been saved */
    bool ordered;
    unsigned holds[2]; /* by the way that they need it */
};

#define DEMOTION_INITIALIZER ((struct demotion){.lock = PTHREAD_MUTEX_INITIALIZER})

/* For the loop. Nothing is written while the switch is not tierd's. */
void demotion_own(struct demotion *demotion, bool is_ours);
void demotion_order(struct demotion *demotion, bool on);

/*
 * Waits a moment for calls that need it the other way. Returns false if they go on, or if it cannot
 * be turned on. Otherwise, demotion_release() must follow.
 */
bool demotion_hold(struct demotion *demotion, bool on);
void demotion_release(struct demotion *demotion, bool on);
