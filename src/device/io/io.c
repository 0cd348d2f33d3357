/* The I/O module's hooks into its node, its terminals and faults, and the table of its class. */
#include "device/io/io.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "device/io/state.h"

enum {
    EMCY_OUTPUT_SHORT = 0x2320,
    ERROR_OUTPUT_SHORT = APPLICATION_ERRORS - 1, /* the profile's errors count from 0 */
};

enum io_fault {
    IO_FAULT_STUCK,
    IO_FAULT_SHORT,
};

static const struct fault_info faults[] = {
    [IO_FAULT_STUCK] = {"stuck", FAULTS_DEVICE, "1", "this digital input keeps its level",
                        .argument = FAULT_TAKES_CHANNEL},
    [IO_FAULT_SHORT] = {"short", FAULTS_DEVICE, "1", "this digital output stays at 0; EMCY 2320h",
                        .argument = FAULT_TAKES_CHANNEL},
};

static const struct class_terminal terminals[] = {
    {.word = "input", .is_input = true, .is_boolean = true},
    {.word = "output", .is_boolean = true},
    {.word = "analog", .is_input = true},
    {.word = "analog-output"},
};

static const enum io_role terminal_roles[COUNT_OF(terminals)] = {IO_INPUTS, IO_OUTPUTS, IO_ANALOG_INPUT,
                                                                 IO_ANALOG_OUTPUT};

bool io_has_error(const struct io *io)
{
    return node_state(io->node) == NMT_STOPPED || node_misses_partner(io->node) ||
           node_controller(io->node).state == CONTROLLER_BUS_OFF;
}

/* Returns the number of a TPDO that carries this input and waits for its events, or 0. */
static unsigned waiting_tpdo(const struct io *io, enum io_role role, unsigned input)
{
    struct channel pdo;
    for (size_t cursor = 0; node_next_channel(io->node, &cursor, &pdo);) {
        const struct entry *type =
            dictionary_find(io->profile->dictionary, (uint16_t)(INDEX_TPDO + pdo.number - 1), PDO_TYPE);
        uint64_t kind = type ? node_get(io->node, type) : TRANSMIT_PROFILE_EVENT;
        if (pdo.kind != CHANNEL_TPDO || pdo.period ||
            (kind != TRANSMIT_ACYCLIC && kind < TRANSMIT_MANUFACTURER_EVENT))
            continue;
        for (size_t i = 0; i < pdo.field_count; i++) {
            const struct entry *entry = pdo.fields[i].entry;
            if (entry && entry->application_role == role &&
                input - io_span_of(entry).first < io_span_of(entry).count)
                return pdo.number;
        }
    }
    return 0;
}

bool io_events_are_on(struct io *io, const struct entry *event_switch, enum io_role role, unsigned channel)
{
    if (!event_switch || node_get(io->node, event_switch))
        return true;
    unsigned tpdo = !io->has_explained[role] && node_state(io->node) == NMT_OPERATIONAL
                        ? waiting_tpdo(io, role, channel)
                        : 0;
    if (tpdo) {
        char text[200];
        snprintf(text, sizeof text,
                 "%s input %u has changed, but TPDO%u is not sent while %04Xh is 0; write 1 to %04Xh, or "
                 "give the PDO an event timer",
                 role == IO_INPUTS ? "digital" : "analogue", channel + 1, tpdo, event_switch->index,
                 event_switch->index);
        io->host.remark(io->host.context, SEVERITY_NOTICE, text);
        io->has_explained[role] = true;
    }
    return false;
}

/* Another name for an entry has the same channels, whatever its own sub-index. */
static struct io_analog *analog_of(const struct io *io, const struct entry *entry)
{
    return &io->analog[io_span_of(profile_original(io->profile, entry)).first];
}

static uint64_t on_read(void *context, const struct entry *entry, nanos now)
{
    (void)now;
    const struct io *io = context;
    if (entry->application_role == IO_INPUTS)
        return io_digital_read(io, profile_original(io->profile, entry));
    if (entry->application_role == IO_ANALOG_INPUT)
        return (uint64_t)io_analog_read(analog_of(io, entry)) & type_mask(entry->type);
    return node_get(io->node, entry);
}

static abort_code on_check(void *context, const struct write *write, struct problem *why)
{
    (void)context;
    const struct entry *entry = write->entry;
    if (!write->is_setting || !(io_roles[entry->application_role].flags & ROLE_IS_COMPUTED))
        return ABORT_NONE;
    problem_set(why, "%04Xh:%X shows the inputs, so it cannot be set; use the command \"node N %s\"",
                entry->index, entry->sub,
                entry->application_role == IO_INPUTS ? "input K on" : "analog K = NUMBER");
    return ABORT_READ_ONLY;
}

static void on_written(void *context, const struct write *write, nanos now)
{
    struct io *io = context;
    uint8_t role = write->entry->application_role;
    if (role >= IO_INPUTS && role < IO_BIT_ROLES)
        io_digital_written(io, write);
    else if (role == IO_ANALOG_OUTPUT && !io_has_error(io))
        analog_of(io, write->entry)->is_held = false;
    node_values_changed(io->node, now);
}

static void on_reloaded(void *context, nanos now)
{
    struct io *io = context;
    io_digital_load(io);
    node_values_changed(io->node, now);
}

static void on_reset(void *context, nanos now, bool full)
{
    (void)now;
    struct io *io = context;
    for (unsigned i = 0; full && i < io->digital_count; i++)
        io->digital[i].is_held = false;
    for (unsigned i = 0; full && i < io->analog_count; i++)
        io->analog[i].is_held = false;
}

static void report_shorts(void *context, nanos now)
{
    const struct io *io = context;
    bool has_short = false;
    for (unsigned i = 0; i < io->digital_count; i++)
        has_short |= io->digital[i].is_shorted;
    node_set_error(io->node, now, ERROR_OUTPUT_SHORT, EMCY_OUTPUT_SHORT, has_short);
}

static void hold_outputs(struct io *io)
{
    io_digital_hold(io);
    io_analog_hold(io);
}

static void on_state_changed(void *context, nanos now, enum nmt_state state)
{
    (void)now;
    if (state == NMT_STOPPED)
        hold_outputs(context);
}

static void on_connection_lost(void *context, nanos now, enum connection_loss loss)
{
    (void)now;
    if (loss != LOST_RPDO)
        hold_outputs(context);
}

static void on_sent(void *context, const struct entry *entry, nanos now)
{
    (void)now;
    if (entry->application_role == IO_ANALOG_INPUT)
        analog_of(context, entry)->last_sent = io_analog_read(analog_of(context, entry));
}

static bool count_events(void *context, const struct entry *entry, uint32_t *count)
{
    const struct io *io = context;
    if (entry->application_role == IO_ANALOG_INPUT) {
        *count = analog_of(io, entry)->events;
        return true;
    }
    if (entry->application_role != IO_INPUTS)
        return false;
    struct io_span span = io_span_of(profile_original(io->profile, entry));
    *count = 0;
    for (unsigned i = 0; i < span.count; i++)
        *count += io->digital[span.first + i].events;
    return true;
}

static void note_entry(struct io *io, const struct entry *entry)
{
    enum io_role role = entry->application_role;
    if (role < IO_BIT_ROLES)
        *ARRAY_APPEND(io->bit_entries, io->bit_entry_count) = entry;
    else if (role == IO_DIGITAL_EVENTS)
        io->digital_switch = entry;
    else if (role == IO_ANALOG_EVENTS)
        io->analog_switch = entry;
    else
        analog_of(io, entry)->entries[role] = entry;
}

static void *create(const struct class_setup *setup)
{
    struct io *io = xcalloc(1, sizeof *io);
    *io = (struct io){.profile = setup->profile, .node = setup->node, .host = setup->host};
    for (enum io_role role = IO_INPUTS; role < IO_ROLES; role++) {
        unsigned *most = role < IO_BIT_ROLES ? &io->digital_count : &io->analog_count;
        io->counts[role] = io_channel_count(io->profile, role);
        *most = io->counts[role] > *most ? io->counts[role] : *most;
    }
    io->digital = xcalloc(io->digital_count, sizeof *io->digital);
    io->analog = xcalloc(io->analog_count, sizeof *io->analog);
    const struct slot *slots = dictionary_slots(io->profile->dictionary);
    for (size_t i = 0; i < dictionary_slot_count(io->profile->dictionary); i++)
        if (slots[i].entry->application_role >= IO_INPUTS)
            note_entry(io, slots[i].entry);
    io_digital_load(io);
    return io;
}

static void destroy(void *state)
{
    struct io *io = state;
    free(io->digital);
    free(io->analog);
    free(io->bit_entries);
    free(io);
}

static unsigned fault_range(const struct profile *profile, size_t fault)
{
    return io_channel_count(profile, fault == IO_FAULT_STUCK ? IO_INPUTS : IO_OUTPUTS);
}

static void set_fault(void *state, nanos now, size_t fault, bool active, struct real amount)
{
    struct io *io = state;
    unsigned channel = (unsigned)real_round(amount);
    struct io_digital *digital = &io->digital[channel];
    if (fault == IO_FAULT_SHORT) {
        digital->is_shorted = active;
        report_shorts(io, now);
        return;
    }
    digital->stuck_level = digital->is_stuck ? digital->stuck_level : digital->input_level;
    digital->is_stuck = active;
    io_digital_sense(io, channel);
}

static unsigned channel_count(const struct profile *profile, size_t terminal)
{
    return io_channel_count(profile, terminal_roles[terminal]);
}

static int64_t get(void *state, nanos now, size_t terminal, unsigned channel)
{
    (void)now;
    return io_level(state, terminal_roles[terminal], channel);
}

static void set(void *state, nanos now, size_t terminal, unsigned channel, int64_t value)
{
    struct io *io = state;
    if (terminal_roles[terminal] == IO_ANALOG_INPUT) {
        io_analog_set(io, channel, value);
    } else {
        io->digital[channel].input_level = value;
        io_digital_sense(io, channel);
    }
    node_values_changed(io->node, now);
}

const struct device_class *io_class(void)
{
    static const struct application application = {
        .read = on_read,
        .check = on_check,
        .written = on_written,
        .reloaded = on_reloaded,
        .reset = on_reset,
        .booted = report_shorts,
        .state_changed = on_state_changed,
        .connection_lost = on_connection_lost,
        .sent = on_sent,
        .count_events = count_events,
    };
    static const struct device_class io = {
        .name = "io",
        .noun = "a CiA 401 I/O module",
        .standard = 401,
        .fits = io_fits,
        .roles = io_roles,
        .role_count = IO_ROLES,
        .bind = io_bind,
        .finish = io_finish,
        .list_functions = io_list_functions,
        .create = create,
        .destroy = destroy,
        .application = &application,
        .faults = faults,
        .fault_count = COUNT_OF(faults),
        .fault_range = fault_range,
        .set_fault = set_fault,
        .terminals = terminals,
        .terminal_count = COUNT_OF(terminals),
        .channel_count = channel_count,
        .get = get,
        .set = set,
        .describe = io_describe,
        .status_text = io_status_text,
        .status_json = io_status_json,
    };
    return &io;
}
