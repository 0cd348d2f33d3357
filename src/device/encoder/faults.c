#include "device/encoder/faults.h"

#include "device/encoder/state.h"

const struct fault_info encoder_faults[ENCODER_FAULTS] = {
    [COUPLING_FREEZE] = {"freeze", FAULTS_MECHANICAL, .effect = "the sensor stays where it is"},
    [COUPLING_JUMP] = {"jump", FAULTS_MECHANICAL, "5deg", "the sensor is off by this much",
                       .argument = FAULT_TAKES_SIGNED_DISTANCE},
    [COUPLING_SLIP] = {"slip", FAULTS_MECHANICAL, "2%", "the sensor loses this share of each movement",
                       .argument = FAULT_TAKES_SIGNED_SHARE},
    [COUPLING_NOISE] = {"noise", FAULTS_MECHANICAL, "0.1deg",
                        "the sensor is off by up to this much, either way", .argument = FAULT_TAKES_DISTANCE},
    [COUPLING_BACKLASH] = {"backlash", FAULTS_MECHANICAL, "1deg", "the coupling has this much play in all",
                           .argument = FAULT_TAKES_DISTANCE},
    [COUPLING_REVERSE] = {"reverse", FAULTS_MECHANICAL,
                          .effect = "the sensor counts the other way from where it is", .is_extra = true},
    [COUPLING_DRIFT] = {"drift", FAULTS_MECHANICAL, "1deg/s", "the sensor creeps at this speed",
                        FAULT_TAKES_SPEED, .is_extra = true},
    [ENCODER_FAULT_STUCK_BIT] = {"stuck-bit", FAULTS_MECHANICAL, "12", "this bit of the position is always 1",
                                 FAULT_TAKES_BIT, .is_extra = true},
};

/* A bit can stick in the widest object that has the position. */
unsigned encoder_fault_range(const struct profile *profile, size_t fault)
{
    (void)fault;
    const struct slot *slots = dictionary_slots(profile->dictionary);
    unsigned bits = 0;
    for (size_t i = 0; i < dictionary_slot_count(profile->dictionary); i++) {
        const struct entry *entry = slots[i].entry;
        if (entry->application_role == ENCODER_POSITION && 8U * type_info(entry->type)->size > bits)
            bits = 8U * type_info(entry->type)->size;
    }
    return bits;
}

void encoder_set_fault(void *state, nanos now, size_t fault, bool active, struct real amount)
{
    struct encoder *encoder = state;
    if (fault == ENCODER_FAULT_STUCK_BIT) {
        uint64_t bit = UINT64_C(1) << real_round(amount);
        encoder->stuck_bits = active ? encoder->stuck_bits | bit : encoder->stuck_bits & ~bit;
    } else if (active) {
        coupling_set_fault(encoder->coupling, now, (enum coupling_fault)fault, amount);
    } else {
        coupling_clear_fault(encoder->coupling, now, (enum coupling_fault)fault);
    }
}
