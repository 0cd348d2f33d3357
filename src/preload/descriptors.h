/*
 * Distinguishes the descriptors that the library serves from all others. A socket is known by its name, so
 * nothing goes stale in close(), fork() or exec(). A number that has proved to be plain is not asked about
 * again until a socket may have taken it.
 */
#pragma once

#include "links/local/protocol.h"

enum descriptor_kind {
    DESCRIPTOR_PLAIN,
    DESCRIPTOR_CAN,
    DESCRIPTOR_ROUTE, /* a netlink socket for NETLINK_ROUTE */
};

/* All but `fd` and `kind` is only for a CAN socket. */
struct descriptor {
    int fd;
    enum descriptor_kind kind;
    int protocol;
    struct local_table *table;
    struct local_slot *slot; /* NULL if the socket's daemon cannot be reached */
};

/* These leave errno alone. */
enum descriptor_kind descriptor_identify(int fd, struct descriptor *descriptor);
/* Says that this number may be one of the library's sockets from now on. */
void descriptor_watch(int fd);
/* Says that `copy` has been made from `original`, if it is not negative, and returns `copy`. */
int descriptor_copied(int original, int copy);
/* Watches the descriptors that came with a message. */
void descriptor_watch_received(struct msghdr *message);
