/*
 * A CAN network interface as the kernel has it: its state, its controller (through libsocketcan), and the
 * commands with which a user can set it up by hand.
 */
#pragma once

#include "base/nanos.h"
#include "base/problem.h"
#include "can/controller.h"

enum netdev_state {
    NETDEV_ABSENT,
    NETDEV_NOT_CAN,
    NETDEV_DOWN,
    NETDEV_NO_CARRIER, /* up, but what is sent is discarded: the controller is bus-off or has just started */
    NETDEV_UP,
};

struct netdev {
    enum netdev_state state;
    unsigned index; /* 0 while it is absent; an interface that comes back has a new one */
};

/* Returns a netlink socket that becomes readable when any interface changes, or -1 with errno. */
int netdev_watch_open(void);

/* Empties that socket, and asks the kernel for the interface's present state. */
struct netdev netdev_query(int watch, const char *name);

struct netdev_hardware {
    bool present; /* false for vcan, which has no controller */
    uint32_t bitrate;
    bool restarts_itself;
    struct controller controller;
};

struct netdev_hardware netdev_read_hardware(const char *name);

/* Brings the interface up. A controller is first given `bitrate` and `restart`, unless they are 0. */
bool netdev_set_up(const char *name, uint32_t bitrate, nanos restart, struct problem *problem);

/* Restarts a controller that is bus-off. */
bool netdev_restart(const char *name, struct problem *problem);

/* These return a sentence with the commands that fix the state. The caller frees it. `bitrate` may be 0. */
char *netdev_advice_absent(const char *name, uint32_t bitrate);
char *netdev_advice_down(const char *name, uint32_t bitrate);
