/* Digital channels: polarity, edge masks, the output mask and error values. */
#include <stdio.h>

#include "device/io/state.h"

void io_digital_sense(struct io *io, unsigned channel)
{
    struct io_digital *digital = &io->digital[channel];
    bool *bits = digital->bits;
    bool value = (digital->is_stuck ? digital->stuck_level : digital->input_level) != bits[IO_INPUT_POLARITY];
    if (value == bits[IO_INPUTS])
        return;
    bits[IO_INPUTS] = value;
    if ((bits[IO_ANY_EDGE] || bits[value ? IO_RISING_EDGE : IO_FALLING_EDGE]) &&
        io_events_are_on(io, io->digital_switch, IO_INPUTS, channel))
        digital->events++;
}

uint64_t io_digital_read(const struct io *io, const struct entry *entry)
{
    struct io_span span = io_span_of(entry);
    uint64_t bits = 0;
    for (unsigned i = 0; i < span.count; i++)
        bits |= (uint64_t)io->digital[span.first + i].bits[entry->application_role] << i;
    return bits;
}

/* Objects of other widths show the same channels, so each gets the value that the channels now have. */
static void update_entries(struct io *io, enum io_role role)
{
    for (size_t i = 0; i < io->bit_entry_count; i++)
        if (io->bit_entries[i]->application_role == role)
            node_put(io->node, io->bit_entries[i], io_digital_read(io, io->bit_entries[i]));
}

/* If the objects of one role disagree, that with the lowest index wins. */
void io_digital_load(struct io *io)
{
    for (unsigned channel = 0; channel < io->digital_count; channel++)
        for (enum io_role role = IO_INPUT_POLARITY; role < IO_BIT_ROLES; role++)
            io->digital[channel].bits[role] = io_standard_default(role);
    for (size_t i = io->bit_entry_count; i--;) {
        const struct entry *entry = io->bit_entries[i];
        struct io_span span = io_span_of(entry);
        for (unsigned bit = 0; entry->application_role != IO_INPUTS && bit < span.count; bit++)
            io->digital[span.first + bit].bits[entry->application_role] =
                node_get(io->node, entry) >> bit & 1;
    }
    for (unsigned channel = 0; channel < io->digital_count; channel++)
        io_digital_sense(io, channel);
}

static void explain_mask(struct io *io, unsigned channel)
{
    char text[160];
    if (io->has_explained[IO_OUTPUT_MASK])
        return;
    io->has_explained[IO_OUTPUT_MASK] = true;
    snprintf(text, sizeof text, "a write does not change output %u, since its bit in %04Xh is 0", channel + 1,
             profile_find_role(io->profile, IO_OUTPUT_MASK)->index);
    io->host.remark(io->host.context, SEVERITY_NOTICE, text);
}

static void write_output(struct io *io, unsigned channel, bool value)
{
    struct io_digital *digital = &io->digital[channel];
    if (digital->bits[IO_OUTPUT_MASK]) {
        digital->bits[IO_OUTPUTS] = value;
        digital->is_held = digital->is_held && io_has_error(io);
    } else if (value != digital->bits[IO_OUTPUTS]) {
        explain_mask(io, channel);
    }
}

void io_digital_written(struct io *io, const struct write *write)
{
    const struct entry *entry = profile_original(io->profile, write->entry);
    enum io_role role = entry->application_role;
    struct io_span span = io_span_of(entry);
    for (unsigned i = 0; role != IO_INPUTS && i < span.count; i++) {
        if (role == IO_OUTPUTS)
            write_output(io, span.first + i, write->bits >> i & 1);
        else
            io->digital[span.first + i].bits[role] = write->bits >> i & 1;
        io_digital_sense(io, span.first + i);
    }
    update_entries(io, role);
}

static bool output_value(const struct io_digital *digital)
{
    return digital->is_held ? digital->held_value : digital->bits[IO_OUTPUTS];
}

void io_digital_hold(struct io *io)
{
    for (struct io_digital *digital = io->digital; digital < io->digital + io->counts[IO_OUTPUTS];
         digital++) {
        digital->held_value =
            digital->bits[IO_ERROR_MODE] ? digital->bits[IO_ERROR_VALUE] : output_value(digital);
        digital->is_held = true;
    }
}

bool io_digital_pin(const struct io *io, unsigned channel)
{
    const struct io_digital *digital = &io->digital[channel];
    return node_state(io->node) != NMT_OFF && !digital->is_shorted &&
           output_value(digital) != digital->bits[IO_OUTPUT_POLARITY];
}
