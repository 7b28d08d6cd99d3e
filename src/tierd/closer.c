#include "tierd/closer.h"

#include <pthread.h>

#include "array.h"
#include "cleanup.h"

void closer_take(struct closer *closer, sd_event_source *source)
{
    if (!source || !ARRAY_MAKE_ROOM(closer->fds, closer->count + 1))
        return;
    closer->fds[closer->count++] = sd_event_source_get_io_fd(source);
    closer->fds[closer->count] = -1;
    sd_event_source_set_io_fd_own(source, 0);
}

static void *close_all(void *fds)
{
    for (const int *fd = fds; *fd >= 0; fd++)
        close(*fd);
    free(fds);
    return NULL;
}

void closer_start(struct closer *closer)
{
    int *fds = TAKE(*closer, (struct closer){}).fds;
    pthread_t thread;

    if (!fds)
        return;
    if (pthread_create(&thread, NULL, close_all, fds) == 0)
        pthread_detach(thread);
    else
        close_all(fds);
}
