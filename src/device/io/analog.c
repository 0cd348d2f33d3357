/* Analogue channels: triggers and error values. */
#include <stdlib.h>

#include "base/minmax.h"
#include "device/io/state.h"

static int64_t setting(const struct io *io, const struct io_analog *analog, enum io_role role)
{
    const struct entry *entry = analog->entries[role];
    return entry ? type_integer(entry->type, node_get(io->node, entry)) : io_standard_default(role);
}

static int64_t clamp_to(const struct entry *entry, int64_t number)
{
    if (!entry)
        return 0;
    bool is_signed = type_info(entry->type)->kind == KIND_SIGNED;
    int64_t least = is_signed ? -(int64_t)(type_mask(entry->type) >> 1) - 1 : 0;
    return number < 0 ? max_i64(number, least) : (int64_t)type_saturate(entry->type, (uint64_t)number);
}

int64_t io_analog_read(const struct io_analog *analog)
{
    return clamp_to(analog->entries[IO_ANALOG_INPUT], analog->input_level);
}

static bool triggers(const struct io *io, const struct io_analog *analog, int64_t value)
{
    int64_t enabled = setting(io, analog, IO_ANALOG_TRIGGERS);
    int64_t upper = setting(io, analog, IO_ANALOG_UPPER);
    int64_t lower = setting(io, analog, IO_ANALOG_LOWER);
    bool has_moved = llabs(value - analog->last_sent) > setting(io, analog, IO_ANALOG_DELTA);
    /* With their defaults the two limits take in every value, and 6426h alone would never have an effect. */
    if (enabled == io_standard_default(IO_ANALOG_TRIGGERS) && !upper && !lower &&
        setting(io, analog, IO_ANALOG_DELTA))
        return has_moved;
    return (enabled & IO_TRIGGER_UPPER && value >= upper) || (enabled & IO_TRIGGER_LOWER && value < lower) ||
           (enabled & IO_TRIGGER_DELTA && has_moved);
}

void io_analog_set(struct io *io, unsigned channel, int64_t level)
{
    struct io_analog *analog = &io->analog[channel];
    int64_t before = io_analog_read(analog);
    analog->input_level = level;
    int64_t value = io_analog_read(analog);
    if (value != before && io_events_are_on(io, io->analog_switch, IO_ANALOG_INPUT, channel) &&
        triggers(io, analog, value))
        analog->events++;
}

void io_analog_hold(struct io *io)
{
    for (unsigned channel = 0; channel < io->counts[IO_ANALOG_OUTPUT]; channel++) {
        struct io_analog *analog = &io->analog[channel];
        analog->held_value =
            setting(io, analog, IO_ANALOG_ERROR_MODE)
                ? clamp_to(analog->entries[IO_ANALOG_OUTPUT], setting(io, analog, IO_ANALOG_ERROR_VALUE))
                : io_analog_pin(io, channel);
        analog->is_held = true;
    }
}

int64_t io_analog_pin(const struct io *io, unsigned channel)
{
    const struct io_analog *analog = &io->analog[channel];
    if (node_state(io->node) == NMT_OFF)
        return 0;
    return analog->is_held ? analog->held_value : setting(io, analog, IO_ANALOG_OUTPUT);
}
