#include "act/demotion.h"

#include <fcntl.h>
#include <unistd.h>

#include "kernel/file.h"
#include "kernel/host.h"
#include "take.h"
#include "units.h"

#define WAIT_US (2 * MSEC)
#define MOST_WAITS 250 /* a slice of the other job's */

/* With the lock held. */
static bool apply(const struct demotion *demotion)
{
    bool on = demotion->holds[true] || (demotion->ordered && !demotion->holds[false]);

    return demotion->is_ours && file_write(AT_FDCWD, DEMOTION_FILE, on ? "1" : "0") == 0;
}

void demotion_own(struct demotion *demotion, bool is_ours)
{
    pthread_mutex_lock(&demotion->lock);
    demotion->is_ours = is_ours;
    apply(demotion);
    pthread_mutex_unlock(&demotion->lock);
}

/* An order to turn it on does not wait for a call that may be blocked on a disk. */
void demotion_order(struct demotion *demotion, bool on)
{
    pthread_mutex_lock(&demotion->lock);
    if (TAKE(demotion->ordered, on) != on && demotion->is_ours)
        file_write(AT_FDCWD, DEMOTION_FILE, on || demotion->holds[true] ? "1" : "0");
    pthread_mutex_unlock(&demotion->lock);
}

bool demotion_hold(struct demotion *demotion, bool on)
{
    bool held = false;

    pthread_mutex_lock(&demotion->lock);
    for (unsigned waits = 0; demotion->holds[!on] && waits < MOST_WAITS; waits++) {
        pthread_mutex_unlock(&demotion->lock);
        usleep(WAIT_US);
        pthread_mutex_lock(&demotion->lock);
    }
    if (!demotion->holds[!on]) {
        demotion->holds[on]++;
        held = apply(demotion) || !on;
        demotion->holds[on] -= !held;
    }
    pthread_mutex_unlock(&demotion->lock);
    return held;
}

void demotion_release(struct demotion *demotion, bool on)
{
    pthread_mutex_lock(&demotion->lock);
    demotion->holds[on]--;
    apply(demotion);
    pthread_mutex_unlock(&demotion->lock);
}
