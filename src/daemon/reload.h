/* Reads the configuration again while the daemon runs, for SIGHUP and `rig reload`. */
#pragma once

#include <stdbool.h>

struct service;

/* Fills in `fixed` from the first plan. */
void service_note_fixed_keys(struct service *service);

/* Has the recorder watch the buses of the present plan, or forget them. */
void service_watch_buses(struct service *service, bool on);

/* Reloads can be requested between these two. */
void service_allow_reloads(struct service *service);
void service_forbid_reloads(struct service *service);

/* The reload follows on the loop's next turn. The context is the service. */
void service_request_reload(void *context);
