#include "device/encoder/faults.h"

#include "device/encoder/state.h"

const struct fault_info encoder_faults[COUPLING_FAULTS] = {
    [COUPLING_FREEZE] = {"freeze", FAULTS_MECHANICAL, .effect = "the sensor stays where it is"},
    [COUPLING_JUMP] = {"jump", FAULTS_MECHANICAL, "5deg", "the sensor is off by this much",
                       .argument = FAULT_TAKES_SIGNED_DISTANCE},
    [COUPLING_SLIP] = {"slip", FAULTS_MECHANICAL, "2%", "the sensor loses this share of each movement",
                       .argument = FAULT_TAKES_SHARE},
    [COUPLING_NOISE] = {"noise", FAULTS_MECHANICAL, "0.1deg",
                        "the sensor is off by up to this much, either way", .argument = FAULT_TAKES_DISTANCE},
    [COUPLING_BACKLASH] = {"backlash", FAULTS_MECHANICAL, "1deg", "the coupling has this much play in all",
                           .argument = FAULT_TAKES_DISTANCE},
};

void encoder_set_fault(void *state, nanos now, size_t fault, bool active, struct real amount)
{
    struct encoder *encoder = state;
    if (active)
        coupling_set_fault(encoder->coupling, now, (enum coupling_fault)fault, amount);
    else
        coupling_clear_fault(encoder->coupling, now, (enum coupling_fault)fault);
}
