/* The fault confinement of a CAN controller (ISO 11898-1). */
#pragma once

#include <stdint.h>

enum controller_state {
    CONTROLLER_ACTIVE,
    CONTROLLER_WARNING,
    CONTROLLER_PASSIVE,
    CONTROLLER_BUS_OFF,
};

/* The error counts at which these states begin. */
enum {
    CONTROLLER_WARNING_ERRORS = 96,
    CONTROLLER_PASSIVE_ERRORS = 128,
};

enum wire_error {
    WIRE_ACK,
    WIRE_FORM,
    WIRE_CRC,
    WIRE_STUFF,
    WIRE_ERROR_KINDS,
};

struct controller {
    enum controller_state state;
    uint8_t transmit_errors;
    uint8_t receive_errors;
};
