#include "control/peer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    GENERATIONS_MAX = 256,
};

/* Returns 0 if it cannot be read. */
static pid_t parent_of(pid_t pid)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    FILE *file = fopen(text, "re");
    if (!file)
        return 0;
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    /* The line is "PID (NAME) STATE PARENT ...", and the name may hold brackets. */
    const char *rest = strrchr(text, ')');
    return rest && strlen(rest) > strlen(") S ") ? (pid_t)strtol(rest + strlen(") S "), NULL, 10) : 0;
}

bool control_peer_is_descendant(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    pid_t pid = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 ? peer.pid : 0;
    for (int i = 0; i < GENERATIONS_MAX && pid > 0 && pid != getpid(); i++)
        pid = parent_of(pid);
    return pid == getpid();
}
