#include "links/socketcan/error_frame.h"

#include <linux/can/error.h>

/* The bytes of an error frame. */
enum {
    CONTROLLER_STATUS = 1,
    VIOLATION_TYPE = 2,
    VIOLATION_PLACE = 3,
    TRANSMIT_ERRORS = 6,
    RECEIVE_ERRORS = 7,
};

/* If a driver gives the state but no counters, the counters get the lowest values that fit that state. */
static struct controller after_status(uint8_t status, struct controller controller)
{
    if (status & (CAN_ERR_CRTL_TX_PASSIVE | CAN_ERR_CRTL_RX_PASSIVE))
        return (struct controller){CONTROLLER_PASSIVE,
                                   status & CAN_ERR_CRTL_TX_PASSIVE ? CONTROLLER_PASSIVE_ERRORS : 0,
                                   status & CAN_ERR_CRTL_RX_PASSIVE ? CONTROLLER_PASSIVE_ERRORS : 0};
    if (status & (CAN_ERR_CRTL_TX_WARNING | CAN_ERR_CRTL_RX_WARNING))
        return (struct controller){CONTROLLER_WARNING,
                                   status & CAN_ERR_CRTL_TX_WARNING ? CONTROLLER_WARNING_ERRORS : 0,
                                   status & CAN_ERR_CRTL_RX_WARNING ? CONTROLLER_WARNING_ERRORS : 0};
    if (status & CAN_ERR_CRTL_ACTIVE)
        return (struct controller){.state = CONTROLLER_ACTIVE};
    return controller;
}

static struct controller after_frame(const struct can_frame *frame, struct controller controller)
{
    if (frame->can_id & CAN_ERR_BUSOFF)
        return (struct controller){CONTROLLER_BUS_OFF, UINT8_MAX, controller.receive_errors};
    if (frame->can_id & CAN_ERR_RESTARTED)
        controller = (struct controller){.state = CONTROLLER_ACTIVE};
    if (frame->can_id & CAN_ERR_CRTL)
        controller = after_status(frame->data[CONTROLLER_STATUS], controller);
    /* Before Linux 6.0, drivers filled in the counters without a flag that says so. */
    if (frame->data[TRANSMIT_ERRORS] || frame->data[RECEIVE_ERRORS]) {
        controller.transmit_errors = frame->data[TRANSMIT_ERRORS];
        controller.receive_errors = frame->data[RECEIVE_ERRORS];
    }
    return controller;
}

struct error_report error_frame_decode(const struct can_frame *frame, struct controller controller)
{
    bool violation = frame->can_id & CAN_ERR_PROT;
    uint8_t type = violation ? frame->data[VIOLATION_TYPE] : 0;
    uint8_t place = violation ? frame->data[VIOLATION_PLACE] : 0;
    /* Some drivers say only where an error was; a stuff or form error can be in those fields too. */
    bool by_place = !(type & (CAN_ERR_PROT_FORM | CAN_ERR_PROT_STUFF));
    return (struct error_report){
        .controller = after_frame(frame, controller),
        .wire_errors =
            {
                [WIRE_ACK] = frame->can_id & CAN_ERR_ACK || (by_place && place == CAN_ERR_PROT_LOC_ACK),
                [WIRE_FORM] = type & CAN_ERR_PROT_FORM,
                [WIRE_CRC] = by_place && place == CAN_ERR_PROT_LOC_CRC_SEQ,
                [WIRE_STUFF] = type & CAN_ERR_PROT_STUFF,
            },
        .overrun = frame->can_id & CAN_ERR_CRTL && frame->data[CONTROLLER_STATUS] & CAN_ERR_CRTL_RX_OVERFLOW,
    };
}
