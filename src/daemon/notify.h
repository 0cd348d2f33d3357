/* Tells systemd how the daemon is doing, as sd_notify(3) describes. */
#pragma once

#include "io/live.h"

struct notifier;

/* NULL if no service manager is listening; all the functions below then do nothing. */
struct notifier *notifier_new(struct live *live);
/* Says that the daemon is stopping. */
void notifier_free(struct notifier *notifier);

/* From now on it also keeps the status line up to date. `note` is a literal for that line, or NULL. */
void notify_ready(struct notifier *notifier, const char *note);
void notify_reloading(struct notifier *notifier);
