/* Who is at the other end of a connection to the control socket. */
#pragma once

#include <stdbool.h>

/* Whether the daemon has started that process, directly or not. It then belongs to the program of --exec. */
bool control_peer_is_descendant(int fd);
