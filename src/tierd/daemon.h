/* The parts of the daemon. startup.c makes them, and loop.c passes data between them. */
#pragma once

#include "act/marking.h"
#include "act/workers.h"
#include "control/control.h"
#include "kernel/saved.h"
#include "report/journal.h"
#include "sense/roster.h"
#include "tierd/setup.h"
#include "tierd/summary.h"

struct daemon {
    struct setup setup;
    struct probes *probes;
    int cgroup_root_fd;

    /* Sense */
    struct roster roster;
    struct triggers triggers;
    struct readings readings;
    /* Decide */
    struct control *control;
    struct questions questions;
    struct orders orders;
    /* Act */
    struct workers *workers;
    struct demotion demotion;
    struct marking marking;
    struct saved saved;
    bool restores; /* `saved` is loaded whole, and is this daemon's to put back */
    /* Report */
    struct summary summary;
    struct journal journal;

    sd_event *event;
    sd_event_source *timer;
    struct server *server;
};
