/* The CAN controller behind an interface, through libsocketcan, and the commands that do the same by hand. */
#pragma once

#include "base/nanos.h"
#include "base/problem.h"
#include "can/controller.h"

struct link_hardware {
    bool present; /* false for vcan, which has none of this */
    uint32_t bitrate;
    bool restarts_itself;
    struct controller controller;
};

struct link_hardware link_read_hardware(const char *name);

/* Brings it up; a controller gets `bitrate` and `restart` first, unless they are 0. */
bool link_set_up(const char *name, uint32_t bitrate, nanos restart, struct problem *problem);

/* After bus-off. */
bool link_restart(const char *name, struct problem *problem);

/* For the user to type. The caller frees them. `bitrate` may be 0. */
char *link_advice_absent(const char *name, uint32_t bitrate);
char *link_advice_down(const char *name, uint32_t bitrate);
