/* How a network interface stands, and a socket that tells when to look again. */
#pragma once

#include <stdbool.h>

enum link_state {
    LINK_ABSENT,
    LINK_NOT_CAN,
    LINK_DOWN,
    LINK_NO_CARRIER, /* up, but the kernel discards what is sent: a controller in bus-off, or just started */
    LINK_UP,
};

struct link {
    enum link_state state;
    unsigned index; /* 0 while absent; a new one after each removal */
};

/* A netlink socket that becomes readable when any interface changes; or -1 with errno. */
int link_watch_open(void);

/* Clears the socket, and asks the kernel how the interface stands now. */
struct link link_watch_look(int fd, const char *name);
