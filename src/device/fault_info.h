/* A row in a table of faults: that of a class, or that of all nodes. */
#pragma once

#include <stdbool.h>

/* A device lists its faults in this order. */
enum fault_group {
    FAULTS_DEVICE,
    FAULTS_MECHANICAL,
    FAULTS_PROTOCOL,
    FAULTS_SAFETY,
    FAULT_GROUPS,
};

/* The argument of a fault, and the amount that it gives. */
enum fault_argument {
    FAULT_TAKES_NOTHING,
    FAULT_TAKES_DISTANCE,        /* turns, not negative */
    FAULT_TAKES_SIGNED_DISTANCE, /* turns */
    FAULT_TAKES_SPEED,           /* turns a second */
    FAULT_TAKES_SHARE,           /* from 0 to 1 */
    FAULT_TAKES_SIGNED_SHARE,    /* from -1 to 1 */
    FAULT_TAKES_DURATION,        /* nanoseconds */
    FAULT_TAKES_LENGTH,          /* of a frame */
    FAULT_TAKES_EMCY_CODE,
    FAULT_TAKES_ABORT_CODE,
    FAULT_TAKES_BIT,     /* from 0; several bits can have the fault at once */
    FAULT_TAKES_CHANNEL, /* likewise; users count from 1, and the amount from 0 */
};

struct fault_info {
    const char *name;
    enum fault_group group;
    const char *example; /* an argument such as "5deg", or NULL if it takes none */
    const char *effect;  /* one line */
    enum fault_argument argument;
    bool is_extra;     /* `faults of node N` leaves it out, so that a released device's list stays as it is */
    bool is_counted;   /* it acts on single frames or saves, so it takes `once` and `N times` */
    bool takes_object; /* it takes `on INDEX:SUB` */
};
