/* What service.c shares with reload.c and program.c. Nothing else includes it. */
#pragma once

#include <ev.h>

#include "control/control.h"
#include "daemon/notify.h"
#include "daemon/service.h"
#include "links/links.h"
#include "panel/panel.h"
#include "program/exec.h"
#include "program/hang_watch.h"
#include "program/virtual_time/virtual_time.h"

enum {
    SERVICE_SIGNAL_COUNT = 3,
};

struct service {
    int argc;
    char *const *argv;
    struct plan *plan;
    struct assembly *assembly;
    struct logger *logger;
    char *fixed[KEY_COUNT]; /* what the keys that need a restart were at the start */
    bool has_terminal;

    struct live *live;
    struct links *links;
    struct control *control;
    char *private_path; /* of the control socket, with --exec */
    struct exec *exec;
    struct hang_watch *hang_watch; /* with --exec and a scenario that checks something */
    nanos program_started;
    int program_status;                /* once its end is about to end the run; else 0 */
    bool program_is_busy;              /* it has not come to rest before a verdict */
    struct virtual_time *virtual_time; /* NULL on the real clock */
    struct panel *panel;
    struct recorder *recorder;
    struct notifier *notifier;
    struct flusher flusher;
    ev_signal signals[SERVICE_SIGNAL_COUNT];
    ev_async reload_request;
    bool was_stopped;
};
