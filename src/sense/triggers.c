#include "sense/triggers.h"

#include <pthread.h>

#include "array.h"
#include "cleanup.h"
#include "kernel/memcg.h"

struct trigger {
    const struct triggers *owner;
    const struct tenant_reading *tenant;
    sd_event_source *sources[RESOURCE_COUNT];
};

static int on_trigger(sd_event_source *source, int fd, uint32_t events, void *context)
{
    const struct trigger *trigger = context;

    (void)fd;
    /* An error means that the cgroup is gone. */
    if (events & EPOLLERR)
        return sd_event_source_set_enabled(source, SD_EVENT_OFF);
    trigger->owner->stalled(trigger->owner->context, trigger->tenant);
    return 0;
}

static void open_missing(struct triggers *triggers, const struct tenant_reading *tenant, int dir_fd)
{
    struct trigger **trigger = &triggers->by_slot[tenant->slot];

    if (!*trigger && (*trigger = malloc(sizeof(**trigger))))
        **trigger = (struct trigger){.owner = triggers, .tenant = tenant};
    for (enum resource resource = 0; *trigger && resource < RESOURCE_COUNT; resource++) {
        sd_event_source **source = &(*trigger)->sources[resource];
        int fd = *source
                     ? -1
                     : memcg_open_trigger(dir_fd, resource, tenant->trigger_us, TRIGGER_WINDOW_US);

        if (fd >= 0 &&
            sd_event_add_io(triggers->event, source, fd, EPOLLPRI, on_trigger, *trigger) >= 0)
            sd_event_source_set_io_fd_own(*source, true);
        else
            cleanup_close(&fd);
    }
}

void triggers_close(struct triggers *triggers, struct tenant_reading *tenant)
{
    AUTO_FREE struct trigger *trigger = TAKE_PTR(triggers->by_slot[tenant->slot]);

    for (enum resource resource = 0; trigger && resource < RESOURCE_COUNT; resource++)
        sd_event_source_disable_unref(trigger->sources[resource]);
    tenant->trigger_us = 0;
}

static void drop(struct triggers *triggers, struct tenant_reading *tenant)
{
    const struct trigger *trigger = triggers->by_slot[tenant->slot];

    for (enum resource resource = 0; trigger && resource < RESOURCE_COUNT; resource++) {
        sd_event_source *source = trigger->sources[resource];

        if (!source || !ARRAY_MAKE_ROOM(triggers->dropped, triggers->dropped_count + 1))
            continue;
        triggers->dropped[triggers->dropped_count++] = sd_event_source_get_io_fd(source);
        triggers->dropped[triggers->dropped_count] = -1;
        sd_event_source_set_io_fd_own(source, false);
    }
    triggers_close(triggers, tenant);
}

void triggers_keep(struct triggers *triggers, struct tenant_reading *tenant, uint64_t stall_us,
                   int dir_fd)
{
    if (tenant->trigger_us != stall_us)
        drop(triggers, tenant);
    if (!stall_us || dir_fd < 0)
        return;
    tenant->trigger_us = stall_us;
    open_missing(triggers, tenant, dir_fd);
}

static void *close_all(void *fds)
{
    for (const int *fd = fds; *fd >= 0; fd++)
        close(*fd);
    free(fds);
    return NULL;
}

void triggers_close_dropped(struct triggers *triggers)
{
    int *fds = TAKE_PTR(triggers->dropped);
    pthread_t thread;

    triggers->dropped_count = 0;
    if (!fds)
        return;
    if (pthread_create(&thread, NULL, close_all, fds) == 0)
        pthread_detach(thread);
    else
        close_all(fds);
}
