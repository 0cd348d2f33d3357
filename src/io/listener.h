/* TCP ports to listen on. */
#pragma once

#include <ev.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/problem.h"
#include "io/live.h"

enum {
    CLIENTS_MAX = 64, /* on each listening socket */
    ENDPOINT_TEXT_SIZE = 64,
};

struct endpoint {
    struct sockaddr_storage address;
    socklen_t size;
};

/*
 * Takes PORT, ADDR:PORT, localhost:PORT or [IPV6]:PORT. The address defaults to 127.0.0.1, and port 0 means
 * any free one.
 */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct problem *problem);
bool endpoint_is_loopback(const struct endpoint *endpoint);
bool endpoint_is_same(const struct endpoint *a, const struct endpoint *b);
uint16_t endpoint_port(const struct endpoint *endpoint);
/* Writes ADDR:PORT. */
void endpoint_format(const struct endpoint *endpoint, char *text, size_t size);

/* Gives a non-blocking listening socket and updates `endpoint` to what was bound; or -1. */
int listener_open(struct endpoint *endpoint, struct problem *problem);

/*
 * Takes the connections of any listening socket, ahead of the loop's other work. While the process has no
 * descriptor to spare, it logs that once and tries again at intervals. It is a member of its owner, which
 * sets the first two members and zeroes the rest.
 */
struct acceptor {
    /* `fd` is non-blocking, and the called function must close it. */
    void (*accepted)(void *context, int fd, const struct endpoint *peer);
    void *context;

    struct live *live;
    ev_io ready;
    ev_timer pause;
    bool lacks_descriptors;
};

void acceptor_start(struct acceptor *acceptor, struct live *live, int fd);
/* Closes the listening socket. */
void acceptor_stop(struct acceptor *acceptor);
