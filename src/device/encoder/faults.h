/* An encoder's own faults, which lie in its coupling to the shaft. */
#pragma once

#include "device/encoder/encoder.h"

extern const struct fault_info encoder_faults[COUPLING_FAULTS];

void encoder_set_fault(void *state, nanos now, size_t fault, bool active, struct real amount);
