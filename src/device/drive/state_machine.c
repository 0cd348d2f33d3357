#include "device/drive/state_machine.h"

/* From this code of 605Ah on, the drive stays in Quick stop active. */
#define QUICK_STOP_STAYS 5

static const struct {
    const char *name;
    uint16_t mask;
    uint16_t bits;
} states[DRIVE_STATES] = {
    [DRIVE_NOT_READY] = {"Not ready to switch on", 0x4F, 0x00},
    [DRIVE_DISABLED] = {"Switch on disabled", 0x4F, 0x40},
    [DRIVE_READY] = {"Ready to switch on", 0x6F, 0x21},
    [DRIVE_SWITCHED_ON] = {"Switched on", 0x6F, 0x23},
    [DRIVE_ENABLED] = {"Operation enabled", 0x6F, 0x27},
    [DRIVE_QUICK_STOP] = {"Quick stop active", 0x6F, 0x07},
    [DRIVE_FAULT_REACTION] = {"Fault reaction active", 0x4F, 0x0F},
    [DRIVE_FAULT] = {"Fault", 0x4F, 0x08},
};

uint16_t drive_state_bits(enum drive_state state)
{
    return states[state].bits;
}

enum drive_state drive_state_of(uint16_t statusword)
{
    enum drive_state state = 0;
    while (state < DRIVE_STATES && (statusword & states[state].mask) != states[state].bits)
        state++;
    return state;
}

const char *drive_state_name(enum drive_state state)
{
    return states[state].name;
}

bool drive_state_has_power(enum drive_state state)
{
    return state == DRIVE_ENABLED || state == DRIVE_QUICK_STOP || state == DRIVE_FAULT_REACTION;
}

enum drive_event drive_command_of(uint16_t controlword)
{
    if (controlword & CONTROL_FAULT_RESET)
        return EVENT_NO_COMMAND;
    if (!(controlword & CONTROL_VOLTAGE))
        return EVENT_DISABLE_VOLTAGE;
    if (!(controlword & CONTROL_NO_QUICK_STOP))
        return EVENT_QUICK_STOP;
    if (!(controlword & CONTROL_SWITCH_ON))
        return EVENT_SHUTDOWN;
    return controlword & CONTROL_OPERATION ? EVENT_ENABLE : EVENT_SWITCH_ON;
}

/* The codes 3, 4, 7 and 8 stop at the current or voltage limit. The quick ramp simulates that. */
enum drive_ramp drive_ramp_of(int16_t option, enum drive_ramp otherwise)
{
    if (option < 0)
        return otherwise;
    return !option ? RAMP_NONE : option == 1 || option == QUICK_STOP_STAYS ? RAMP_NORMAL : RAMP_QUICK;
}

static struct drive_machine go(enum drive_state state)
{
    return (struct drive_machine){state, RAMP_NONE, state};
}

static struct drive_machine stop(enum drive_state meanwhile, enum drive_ramp ramp, enum drive_state then)
{
    return ramp ? (struct drive_machine){meanwhile, ramp, then} : go(then);
}

static struct drive_machine from_enabled(struct drive_machine machine, enum drive_event event,
                                         const struct drive_options *options)
{
    bool stays =
        options->quick_stop >= QUICK_STOP_STAYS || (options->quick_stop && !options->quick_stop_ends);
    switch (event) {
    case EVENT_SHUTDOWN:
        return stop(DRIVE_ENABLED, drive_ramp_of(options->shutdown, RAMP_NONE), DRIVE_READY);
    case EVENT_SWITCH_ON:
        return stop(DRIVE_ENABLED, drive_ramp_of(options->disable_operation, RAMP_NORMAL), DRIVE_SWITCHED_ON);
    case EVENT_ENABLE:
        return go(DRIVE_ENABLED);
    case EVENT_DISABLE_VOLTAGE:
        return go(DRIVE_DISABLED);
    case EVENT_QUICK_STOP:
        return stop(DRIVE_QUICK_STOP, drive_ramp_of(options->quick_stop, RAMP_QUICK),
                    stays ? DRIVE_QUICK_STOP : DRIVE_DISABLED);
    default:
        return machine;
    }
}

/* From Ready to switch on or Switched on, a command leads to the same state. */
static struct drive_machine from_unpowered(struct drive_machine machine, enum drive_event event)
{
    switch (event) {
    case EVENT_SHUTDOWN:
        return go(DRIVE_READY);
    case EVENT_SWITCH_ON:
        return go(DRIVE_SWITCHED_ON);
    case EVENT_ENABLE:
        return go(DRIVE_ENABLED);
    case EVENT_DISABLE_VOLTAGE:
    case EVENT_QUICK_STOP:
        return go(DRIVE_DISABLED);
    default:
        return machine;
    }
}

struct drive_machine drive_machine_next(struct drive_machine machine, enum drive_event event,
                                        const struct drive_options *options)
{
    enum drive_state state = machine.state;
    if (event == EVENT_STANDSTILL)
        return machine.after_stop == state ? machine : go(machine.after_stop);
    if (event == EVENT_FAULT && state != DRIVE_FAULT_REACTION)
        return stop(DRIVE_FAULT_REACTION,
                    drive_state_has_power(state) ? drive_ramp_of(options->fault_reaction, RAMP_QUICK)
                                                 : RAMP_NONE,
                    DRIVE_FAULT);
    switch (state) {
    case DRIVE_NOT_READY:
        return event == EVENT_BOOTED ? go(DRIVE_DISABLED) : machine;
    case DRIVE_DISABLED:
        return event == EVENT_SHUTDOWN ? go(DRIVE_READY) : machine;
    case DRIVE_READY:
    case DRIVE_SWITCHED_ON:
        return from_unpowered(machine, event);
    case DRIVE_ENABLED:
        return from_enabled(machine, event, options);
    case DRIVE_QUICK_STOP:
        if (event == EVENT_ENABLE && options->quick_stop >= QUICK_STOP_STAYS)
            return go(DRIVE_ENABLED);
        return event == EVENT_DISABLE_VOLTAGE ? go(DRIVE_DISABLED) : machine;
    case DRIVE_FAULT:
        return event == EVENT_FAULT_RESET ? go(DRIVE_DISABLED) : machine;
    default:
        return machine;
    }
}
