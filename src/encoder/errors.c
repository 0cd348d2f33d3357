/* Which of the profile's errors are active, and the alarms (6503h) and warnings (6505h) that they set. */
#include "encoder/parts.h"

/* A controller reports each error on the wire, but not their end. */
#define WIRE_ERROR_TIME SECOND

static uint32_t bit(size_t error)
{
    return UINT32_C(1) << error;
}

uint16_t active_alarms(const struct encoder *encoder)
{
    uint16_t alarms = 0;
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->active & bit(i))
            alarms |= encoder->profile->errors[i].alarms;
    return alarms;
}

uint16_t active_warnings(const struct encoder *encoder)
{
    uint16_t warnings = 0;
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->active & bit(i))
            warnings |= encoder->profile->errors[i].warnings;
    return warnings;
}

bool cause_is_active(const struct encoder *encoder, enum cause cause)
{
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->active & bit(i) && encoder->profile->errors[i].cause == cause)
            return true;
    return false;
}

static bool cause_holds(struct encoder *encoder, enum cause cause, nanos now, nanos *next_look)
{
    if (cause < CAUSE_ACK_ERROR)
        return limit_is_crossed(encoder, cause, now, next_look);
    nanos until = encoder->wire_error_until[cause - CAUSE_ACK_ERROR];
    if (now < until)
        *next_look = earlier(*next_look, until);
    return now < until;
}

/* One at a time, since each EMCY shows the state that its own error has led to. */
static void toggle(struct encoder *encoder, nanos now, uint32_t errors)
{
    for (unsigned i = 0; i < encoder->profile->error_count; i++) {
        if (!(errors & bit(i)))
            continue;
        encoder->active ^= bit(i);
        node_set_error(encoder->node, now, i, encoder->profile->errors[i].code, encoder->active & bit(i));
        node_values_changed(encoder->node, now);
    }
}

void encoder_run(struct encoder *encoder, nanos now)
{
    nanos next_look = NEVER;
    uint32_t due = encoder->faults;
    enum nmt_state state = node_state(encoder->node);
    for (size_t i = 0; state != NMT_OFF && state != NMT_INITIALISING && i < encoder->profile->error_count;
         i++)
        if (cause_holds(encoder, encoder->profile->errors[i].cause, now, &next_look))
            due |= bit(i);
    encoder->deadline = later(next_look, now + 1);
    toggle(encoder, now, encoder->active & ~due);
    toggle(encoder, now, due & ~encoder->active);
}

nanos encoder_deadline(const struct encoder *encoder)
{
    return encoder->deadline;
}

void encoder_set_fault(struct encoder *encoder, nanos now, size_t error, bool active)
{
    count_at(encoder, now);
    encoder->faults = active ? encoder->faults | bit(error) : encoder->faults & ~bit(error);
    encoder->stands_still = false;
    for (size_t i = 0; i < encoder->profile->error_count; i++)
        if (encoder->faults & bit(i) && encoder->profile->errors[i].position == POSITION_STANDS_STILL)
            encoder->stands_still = true;
    encoder_moved(encoder, now);
}

void encoder_wire_error(struct encoder *encoder, nanos now, enum wire_error error)
{
    if (encoder->wire_error_until[error] <= now)
        encoder->deadline = 0;
    encoder->wire_error_until[error] = now + WIRE_ERROR_TIME;
}
