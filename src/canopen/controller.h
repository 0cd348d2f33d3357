/* The node's own CAN controller: its bit rate, its error state, and the EMCYs that report that state. */
#pragma once

#include "canopen/node.h"

struct controller_status {
    struct controller real;
    enum controller_state state; /* the worse of the real state and what the faults ask for */
    bool recovery_unreported;    /* it has left bus-off, and 8140h is still to be sent */
    uint32_t wire_errors[WIRE_ERROR_KINDS];
    uint32_t bitrate;
    uint32_t bus_bitrate; /* 0 if any will do */
    bool cut_off;         /* it is bus-off or on another rate, so it neither hears nor sends */
};

/* Reports an error state that arose while the node was not up. */
void controller_report_state(struct node *node);
void controller_power_off(struct node *node);
/* Makes the pending bit rate the active one. */
void controller_activate_bitrate(struct node *node);
/* Returns the value of the ROLE_ERROR_RANKING object. */
uint32_t controller_error_ranking(const struct node *node);
abort_code controller_check_bitrate(const struct node *node, const struct write *write, struct problem *why);
