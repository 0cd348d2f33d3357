/* Where control sockets lie, for the daemon that makes one and for encsimctl, which looks for it. */
#pragma once

#include <sys/un.h>

#include "base/problem.h"

#define CONTROL_SUFFIX ".sock"

/* This user's folder for default sockets, which may not exist yet. Free it. */
char *control_folder(void);

/* Whether only its owner, who is this user, can put anything into the folder. */
bool control_folder_is_safe(const char *folder);

bool control_address(const char *path, struct sockaddr_un *address, struct problem *problem);

/* Gives a connected socket, or -1 with errno set. `flags` may be SOCK_NONBLOCK. */
int control_connect(const struct sockaddr_un *address, int flags);

/* Connects to `wanted`, a path or a bus's label; with NULL, to the one daemon that runs. Gives -1 on failure.
 */
int control_find(const char *wanted, struct problem *problem);
