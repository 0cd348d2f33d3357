/* An encoder's own faults, most of which lie in its coupling to the shaft. */
#pragma once

#include "device/encoder/encoder.h"

/* Those of enum coupling_fault come first. */
enum {
    ENCODER_FAULT_STUCK_BIT = COUPLING_FAULTS,
    ENCODER_FAULTS,
};

extern const struct fault_info encoder_faults[ENCODER_FAULTS];

unsigned encoder_fault_range(const struct profile *profile, size_t fault);
void encoder_set_fault(void *state, nanos now, size_t fault, bool active, struct real amount);
