#include "device/errors.h"

#include <assert.h>

#include "device/class.h"

/* A controller reports each error on the wire, but not their end. */
#define WIRE_ERROR_TIME SECOND

static uint32_t bit(size_t error)
{
    assert(error < PROFILE_ERRORS_MAX);
    return UINT32_C(1) << error;
}

uint32_t errors_with_effect(const struct profile *profile, enum position_effect effect)
{
    uint32_t errors = 0;
    for (size_t i = 0; i < profile->error_count; i++)
        if (profile->errors[i].position == effect)
            errors |= bit(i);
    return errors;
}

void errors_init(struct error_state *errors, const struct profile *profile, struct node *node)
{
    *errors = (struct error_state){.profile = profile, .node = node};
}

void errors_restart(struct error_state *errors, nanos now)
{
    errors->active = 0;
    errors_run(errors, now);
}

void errors_recheck(struct error_state *errors)
{
    errors->deadline = 0;
}

uint16_t errors_alarms(const struct error_state *errors)
{
    uint16_t alarms = 0;
    for (size_t i = 0; i < errors->profile->error_count; i++)
        if (errors->active & bit(i))
            alarms |= errors->profile->errors[i].alarms;
    return alarms;
}

uint16_t errors_warnings(const struct error_state *errors)
{
    uint16_t warnings = 0;
    for (size_t i = 0; i < errors->profile->error_count; i++)
        if (errors->active & bit(i))
            warnings |= errors->profile->errors[i].warnings;
    return warnings;
}

bool errors_has_cause(const struct error_state *errors, enum cause cause)
{
    for (size_t i = 0; i < errors->profile->error_count; i++)
        if (errors->active & bit(i) && errors->profile->errors[i].cause == cause)
            return true;
    return false;
}

static bool cause_holds(struct error_state *errors, enum cause cause, nanos now, nanos *next_check)
{
    const struct device_class *device_class = errors->profile->device_class;
    if (cause < CAUSE_ACK_ERROR)
        return device_class->cause_holds &&
               device_class->cause_holds(errors->class_state, cause, now, next_check);
    nanos until = errors->wire_error_until[cause - CAUSE_ACK_ERROR];
    if (now < until)
        *next_check = earlier(*next_check, until);
    return now < until;
}

/* Errors change one at a time, because each EMCY shows the state that its own error has led to. */
static void toggle(struct error_state *errors, nanos now, uint32_t mask)
{
    for (unsigned i = 0; i < errors->profile->error_count; i++) {
        if (!(mask & bit(i)))
            continue;
        errors->active ^= bit(i);
        node_set_error(errors->node, now, i, errors->profile->errors[i].code, errors->active & bit(i));
        node_values_changed(errors->node, now);
    }
}

void errors_run(struct error_state *errors, nanos now)
{
    nanos next_check = NEVER;
    uint32_t due = errors->injected;
    enum nmt_state state = node_state(errors->node);
    for (size_t i = 0; state != NMT_OFF && state != NMT_INITIALISING && i < errors->profile->error_count; i++)
        if (cause_holds(errors, errors->profile->errors[i].cause, now, &next_check))
            due |= bit(i);
    errors->deadline = later(next_check, now + 1);
    toggle(errors, now, errors->active & ~due);
    toggle(errors, now, due & ~errors->active);
}

void errors_inject(struct error_state *errors, size_t error, bool active)
{
    errors->injected = active ? errors->injected | bit(error) : errors->injected & ~bit(error);
}

void errors_note_wire_error(struct error_state *errors, nanos now, enum wire_error error)
{
    if (errors->wire_error_until[error] <= now)
        errors->deadline = 0;
    errors->wire_error_until[error] = now + WIRE_ERROR_TIME;
}

void errors_emcy_data(const struct error_state *errors, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES])
{
    if (!errors->profile->emcy_carries_status)
        return;
    if (error_register & REGISTER_COMMUNICATION) {
        struct controller controller = node_controller(errors->node);
        data[0] = controller.transmit_errors;
        data[1] = controller.receive_errors;
    } else {
        le_put(data, 2, errors_alarms(errors));
        le_put(data + 2, 2, errors_warnings(errors));
    }
}
