#include "device/encoder/errors.h"

#include <assert.h>

#include "device/encoder/limits.h"
#include "device/encoder/state.h"

/* A controller reports each error on the wire, but not their end. */
#define WIRE_ERROR_TIME SECOND

static uint32_t bit(size_t error)
{
    assert(error < PROFILE_ERRORS_MAX);
    return UINT32_C(1) << error;
}

static uint32_t with_effect(const struct profile *profile, enum position_effect effect)
{
    uint32_t errors = 0;
    for (size_t i = 0; i < profile->error_count; i++)
        if (profile->errors[i].position == effect)
            errors |= bit(i);
    return errors;
}

void errors_init(struct encoder *encoder)
{
    encoder->errors.invalidating = with_effect(encoder->profile, POSITION_INVALID);
}

void errors_reset(struct encoder *encoder)
{
    encoder->errors.active = 0;
}

void errors_recheck(struct encoder *encoder)
{
    encoder->errors.deadline = 0;
}

uint16_t errors_alarms(const struct encoder *encoder)
{
    uint16_t alarms = 0;
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->errors.active & bit(i))
            alarms |= encoder->profile->errors[i].alarms;
    return alarms;
}

uint16_t errors_warnings(const struct encoder *encoder)
{
    uint16_t warnings = 0;
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->errors.active & bit(i))
            warnings |= encoder->profile->errors[i].warnings;
    return warnings;
}

bool errors_has_cause(const struct encoder *encoder, enum cause cause)
{
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->errors.active & bit(i) && encoder->profile->errors[i].cause == cause)
            return true;
    return false;
}

static bool cause_holds(struct encoder *encoder, enum cause cause, nanos now, nanos *next_check)
{
    if (cause < CAUSE_ACK_ERROR)
        return limits_crossed(encoder, cause, now, next_check);
    nanos until = encoder->errors.wire_error_until[cause - CAUSE_ACK_ERROR];
    if (now < until)
        *next_check = earlier(*next_check, until);
    return now < until;
}

/* Errors change one at a time, because each EMCY shows the state that its own error has led to. */
static void toggle(struct encoder *encoder, nanos now, uint32_t errors)
{
    for (unsigned i = 0; i < encoder->profile->error_count; i++) {
        if (!(errors & bit(i)))
            continue;
        encoder->errors.active ^= bit(i);
        node_set_error(encoder->node, now, i, encoder->profile->errors[i].code,
                       encoder->errors.active & bit(i));
        node_values_changed(encoder->node, now);
    }
}

void errors_run(struct encoder *encoder, nanos now)
{
    nanos next_check = NEVER;
    uint32_t due = encoder->errors.faults;
    enum nmt_state state = node_state(encoder->node);
    for (size_t i = 0; state != NMT_OFF && state != NMT_INITIALISING && i < encoder->profile->error_count;
         i++)
        if (cause_holds(encoder, encoder->profile->errors[i].cause, now, &next_check))
            due |= bit(i);
    encoder->errors.deadline = later(next_check, now + 1);
    toggle(encoder, now, encoder->errors.active & ~due);
    toggle(encoder, now, due & ~encoder->errors.active);
}

void encoder_set_fault(struct encoder *encoder, nanos now, size_t error, bool active)
{
    struct error_state *errors = &encoder->errors;
    errors->faults = active ? errors->faults | bit(error) : errors->faults & ~bit(error);
    position_stand_still(encoder, now, errors->faults & with_effect(encoder->profile, POSITION_STANDS_STILL));
    encoder_moved(encoder, now);
}

void encoder_wire_error(struct encoder *encoder, nanos now, enum wire_error error)
{
    if (encoder->errors.wire_error_until[error] <= now)
        encoder->errors.deadline = 0;
    encoder->errors.wire_error_until[error] = now + WIRE_ERROR_TIME;
}
