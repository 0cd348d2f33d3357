/* The faults that are the same on every device, and their arguments. */
#pragma once

#include "rig/fault.h"

enum common_fault {
    FAULT_ERROR_PASSIVE,
    FAULT_BUS_OFF,
    FAULT_STORE_FAIL,
    FAULT_MUTE,
    FAULT_NO_HEARTBEAT,
    FAULT_BAD_TOGGLE,
    FAULT_SDO_DROP,
    FAULT_SDO_ABORT,
    FAULT_SDO_DELAY,
    FAULT_PDO_DROP,
    FAULT_PDO_LENGTH,
    FAULT_EMCY,
    FAULT_SRDO_MISMATCH,
    FAULT_SRDO_MISSING,
    FAULT_SRDO_LATE,
    FAULT_SRDO_ORDER,
    COMMON_FAULTS,
};

const struct fault_info *fault_table_info(enum common_fault fault);

/* `amount` is in turns or nanoseconds, or a fraction or a code, as suits the fault. `lead` is the shaft's. */
bool fault_table_parse_argument(enum fault_argument kind, const char *argument, struct real lead,
                                struct real *amount, struct problem *problem);
