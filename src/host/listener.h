/* TCP ports to listen on. */
#pragma once

#include <stdint.h>
#include <sys/socket.h>

#include "base/problem.h"

enum {
    CLIENTS_MAX = 64, /* on each listening socket */
};

struct endpoint {
    struct sockaddr_storage address;
    socklen_t size;
};

/* PORT, ADDR:PORT, localhost:PORT or [IPV6]:PORT. The address defaults to 127.0.0.1; port 0 is any free one.
 */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct problem *problem);
bool endpoint_is_loopback(const struct endpoint *endpoint);
uint16_t endpoint_port(const struct endpoint *endpoint);
/* ADDR:PORT */
void endpoint_format(const struct endpoint *endpoint, char *text, size_t size);

/* Gives a non-blocking listening socket and updates `endpoint` to what was bound; or -1. */
int listener_open(struct endpoint *endpoint, struct problem *problem);
