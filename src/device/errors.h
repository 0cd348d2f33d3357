/* Which of the profile's errors are active, and the alarms and warnings that they set, for any class. */
#pragma once

#include "canopen/node.h"
#include "device/profile.h"

/* In each mask, bit n stands for the profile's error n. */
struct error_state {
    nanos deadline; /* when the causes must next be checked */
    uint32_t active;
    uint32_t injected; /* those that the `fault` command has set */
    nanos wire_error_until[WIRE_ERROR_KINDS];
    const struct profile *profile;
    struct node *node;
    void *class_state; /* for cause_holds() of the class */
};

void errors_init(struct error_state *errors, const struct profile *profile, struct node *node);
/* Forgets the active errors without an EMCY, as a reset does, and raises those whose cause remains. */
void errors_restart(struct error_state *errors, nanos now);
/* Raises and clears errors as their causes demand, and sets the deadline. */
void errors_run(struct error_state *errors, nanos now);
/* Makes errors_run() due at once. */
void errors_recheck(struct error_state *errors);

void errors_inject(struct error_state *errors, size_t error, bool active);
void errors_note_wire_error(struct error_state *errors, nanos now, enum wire_error error);

/* Returns the mask of the profile's errors that have this effect. */
uint32_t errors_with_effect(const struct profile *profile, enum position_effect effect);
uint16_t errors_alarms(const struct error_state *errors);
uint16_t errors_warnings(const struct error_state *errors);
/* Returns whether an error with this cause is active. */
bool errors_has_cause(const struct error_state *errors, enum cause cause);
/* Fills in the maker's bytes of an EMCY, if the profile has `emcy_carries_status`. */
void errors_emcy_data(const struct error_state *errors, uint8_t error_register,
                      uint8_t data[EMCY_DATA_BYTES]);
