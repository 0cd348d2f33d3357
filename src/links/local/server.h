/* The daemon's listening socket for the preloaded library, and the table that it hands out. */
#pragma once

#include <sys/stat.h>

#include "base/problem.h"
#include "links/local/protocol.h"

struct local_server {
    int fd; /* -1 until it listens */
    char *path;
    struct stat identity;
    int table_fd;
    struct local_table *table; /* NULL until local_server_make_table() */
};

bool local_server_open(struct local_server *server, const char *control_path, struct problem *problem);
void local_server_close(struct local_server *server);

/* The table is large, so it is made only when a program comes. Returns 0 or an errno. */
int local_server_make_table(struct local_server *server);

/* Sends a new connection the table, or else the errno with which its socket() fails. */
void local_server_greet(const struct local_server *server, int fd, int32_t error);
