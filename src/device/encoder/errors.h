/* Which of the profile's errors are active, and the alarms (6503h) and warnings (6505h) that they set. */
#pragma once

#include "device/encoder/encoder.h"

/* In each mask, bit n stands for the profile's error n. */
struct error_state {
    nanos deadline; /* when the causes must next be checked */
    uint32_t active;
    uint32_t invalidating; /* those that make the position 7FFFFFFFh */
    uint32_t faults;       /* those that the `fault` command has set */
    nanos wire_error_until[WIRE_ERROR_KINDS];
};

void errors_init(struct encoder *encoder);
/* Forgets the active errors without an EMCY, as a reset does. Those whose cause remains are raised again. */
void errors_reset(struct encoder *encoder);
/* Raises and clears errors as their causes demand, and sets the deadline. */
void errors_run(struct encoder *encoder, nanos now);
/* Makes errors_run() due at once. */
void errors_recheck(struct encoder *encoder);

uint16_t errors_alarms(const struct encoder *encoder);
uint16_t errors_warnings(const struct encoder *encoder);
/* Returns whether an error with this cause is active. */
bool errors_has_cause(const struct encoder *encoder, enum cause cause);
