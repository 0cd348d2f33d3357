/*
 * How the daemon's buses look as network interfaces. One whose name begins with "vcan" is a vcan. Any other
 * is a controller at the bus's bit rate. Only a `program fault` changes their state. All settings are
 * accepted, and none but the queue's length has an effect.
 */
#pragma once

#include <net/if.h>

#include "links/local/protocol.h"

struct local_adapter *interface_adapter(const struct local_interface *interface);
bool interface_is_vcan(const struct local_interface *interface);
/* IFF_UP and the like, as far as they fit a struct ifreq. */
short interface_flags(const struct local_interface *interface);
uint32_t interface_queue_length(const struct local_interface *interface);

/* Whether this is one of the SIOC requests that take a struct ifreq. */
bool interface_is_request(unsigned request);
/* Answers such a request if it is about one of the daemon's interfaces. */
bool interface_answer(unsigned request, struct ifreq *query);

/*
 * The same over netlink. The first takes over a request about the daemon's interfaces, and the second a
 * receiving call whose next message is the answer. Each returns false if the kernel is to have the call.
 */
bool route_send(int fd, const struct msghdr *message, ssize_t *result);
bool route_receive(int fd, struct msghdr *message, int flags, ssize_t *result);
