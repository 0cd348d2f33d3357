/* An I/O module in words and as JSON. */
#include <inttypes.h>

#include "base/alloc.h"
#include "device/io/state.h"

bool io_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out)
{
    (void)now;
    const struct io *io = state;
    if (entry->application_role != IO_INPUTS && entry->application_role != IO_OUTPUTS)
        return false;
    struct io_span span = io_span_of(profile_original(io->profile, entry));
    bits &= UINT64_MAX >> (64 - span.count);
    strbuf_addf(out, "%0*" PRIX64 "h (%s", 2 * type_info(entry->type)->size, bits, bits ? "on:" : "all off");
    for (unsigned i = 0; i < span.count; i++)
        if (bits >> i & 1)
            strbuf_addf(out, " %u", span.first + i + 1);
    strbuf_add(out, ")");
    return true;
}

int64_t io_level(const struct io *io, enum io_role role, unsigned channel)
{
    switch (role) {
    case IO_INPUTS:
        return io->digital[channel].input_level;
    case IO_OUTPUTS:
        return io_digital_pin(io, channel);
    case IO_ANALOG_INPUT:
        return io->analog[channel].input_level;
    default:
        return io_analog_pin(io, channel);
    }
}

static bool has_held_output(const struct io *io)
{
    bool is_held = false;
    for (unsigned i = 0; i < io->digital_count; i++)
        is_held |= io->digital[i].is_held;
    for (unsigned i = 0; i < io->analog_count; i++)
        is_held |= io->analog[i].is_held;
    return is_held && node_state(io->node) != NMT_OFF;
}

static const struct {
    enum io_role role;
    const char *label;
    const char *member;
} groups[] = {
    {IO_INPUTS, "inputs on", "inputs"},
    {IO_OUTPUTS, "outputs on", "outputs"},
    {IO_ANALOG_INPUT, "analogue inputs", "analog_inputs"},
    {IO_ANALOG_OUTPUT, "analogue outputs", "analog_outputs"},
};

void io_status_text(void *state, nanos now, struct strbuf *out)
{
    (void)now;
    const struct io *io = state;
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        enum io_role role = groups[i].role;
        if (!io->counts[role])
            continue;
        strbuf_addf(out, "%s%s:", out->length ? "; " : "", groups[i].label);
        size_t length = out->length;
        for (unsigned channel = 0; channel < io->counts[role]; channel++) {
            if (role >= IO_BIT_ROLES)
                strbuf_addf(out, " %" PRId64, io_level(io, role, channel));
            else if (io_level(io, role, channel))
                strbuf_addf(out, " %u", channel + 1);
        }
        strbuf_add(out, out->length == length ? " none" : "");
    }
    strbuf_add(out, has_held_output(io) ? "; outputs keep their error values until they are written" : "");
}

void io_status_json(void *state, nanos now, bool for_panel, json_t *node)
{
    (void)now;
    (void)for_panel;
    const struct io *io = state;
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        json_t *levels = json_array();
        for (unsigned channel = 0; channel < io->counts[groups[i].role]; channel++)
            json_array_append_new(levels, json_integer(io_level(io, groups[i].role, channel)));
        json_object_set_new(object, groups[i].member, levels);
    }
    json_object_set_new(object, "error", json_boolean(has_held_output(io)));
    json_object_set_new(node, "io", object);
}
