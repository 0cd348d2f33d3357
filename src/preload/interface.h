/*
 * How the daemon's buses look as network interfaces. One whose name begins with "vcan" is a vcan. Any other
 * is a controller that is up and error-active at the bus's bit rate. Settings are accepted and change
 * nothing.
 */
#pragma once

#include <net/if.h>

#include "links/local/protocol.h"

enum {
    INTERFACE_FLAGS = IFF_UP | IFF_RUNNING | IFF_NOARP,
    INTERFACE_QUEUE_LENGTH = 1000,
};

/* Whether this is one of the SIOC requests that take a struct ifreq. */
bool interface_is_request(unsigned request);
/* Answers such a request if it is about one of the daemon's interfaces. */
bool interface_answer(unsigned request, struct ifreq *query);

/*
 * The same over netlink. The first takes over a request about the daemon's interfaces, and the second a
 * receiving call whose next message is the answer. Each gives false if the kernel is to have the call.
 */
bool route_send(int fd, const struct msghdr *message, ssize_t *result);
bool route_receive(int fd, struct msghdr *message, int flags, ssize_t *result);
