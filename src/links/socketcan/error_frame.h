/* What SocketCAN's error frames mean (linux/can/error.h). */
#pragma once

#include <linux/can.h>
#include <stdbool.h>

#include "can/controller.h"

struct error_report {
    struct controller controller;
    bool wire_errors[WIRE_ERROR_KINDS];
    bool overrun; /* the controller lost a frame that it had received */
};

/* `controller` is the controller's state before this frame. */
struct error_report error_frame_decode(const struct can_frame *frame, struct controller controller);
