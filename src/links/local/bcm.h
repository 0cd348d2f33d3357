/*
 * The broadcast manager of one CAN_BCM socket: its cyclic transmissions and its receive filters, as the
 * kernel's Documentation/networking/can.rst describes them. Its timers run on the rig's schedule.
 */
#pragma once

#include "links/local/protocol.h"
#include "rig/rig.h"

enum {
    BCM_TASKS_MAX = 512, /* on each socket */
};

/* A shorter cycle is lengthened to this, which is about the time of one frame at 1 Mbit/s. */
#define BCM_SHORTEST_CYCLE (100 * MICROSECOND)

struct bcm_owner {
    void (*send)(void *context, int ifindex, const struct can_frame *frame);
    /* A message for the program. `time` is that of the frame which it reports, or else the present. */
    void (*tell)(void *context, int ifindex, nanos time, const void *message, size_t size);
    void *context;
};

struct bcm;

struct bcm *bcm_new(struct rig *rig, struct bcm_owner owner);
void bcm_free(struct bcm *bcm);

/* Carries out a message that the program wrote. Returns the result of its write(), or a negative errno. */
int bcm_request(struct bcm *bcm, int ifindex, const void *message, size_t size);

/*
 * A frame has passed. It is shown to the filters on the interface `wanted`, which may be 0 for those on any,
 * as coming from `ifindex`. This only sets timers and tells the program, so a tap may call it.
 */
void bcm_hear(struct bcm *bcm, int wanted, int ifindex, const struct can_frame *frame);
