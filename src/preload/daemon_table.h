/* The connection to the daemon, and its shared table. Nothing here takes a lock or calls malloc(). */
#pragma once

#include "links/local/protocol.h"

/* Whether the environment names a daemon. If it does not, the library leaves every call alone. */
bool daemon_is_named(void);

/* Connects a blocking packet socket, and waits until the daemon has taken it. Returns 0 or an errno. */
int daemon_connect(int fd);

/* It is fetched on first use. NULL if the daemon cannot be reached. These three leave errno alone. */
struct local_table *daemon_table(void);
/* NULL if the daemon has no such interface. */
const struct local_interface *daemon_interface_named(const char *name);
const struct local_interface *daemon_interface_at(int index);
