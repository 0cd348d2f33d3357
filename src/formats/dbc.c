#include "formats/dbc.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/ascii.h"
#include "base/name_index.h"
#include "trace/pdo_layout.h"

#define MASTER "Master"

enum {
    NAME_MAX_LENGTH = 32, /* what Vector's tools take */
    NODE_NAME_MAX_LENGTH = 20,
};

/* Names that are in use. A zeroed struct is empty. */
struct dbc_names {
    struct name_index index;
    char **names;
    size_t count;
};

/* The format wants each kind of line in a section of its own. */
struct dbc {
    struct rig *rig;
    struct strbuf messages;
    struct strbuf comments;
    struct strbuf attributes;
    struct strbuf value_names;
    struct strbuf real_types;
    struct dbc_names ids;
    size_t left_out;
    uint32_t first_left_out;

    /* The message that is being written. */
    uint32_t id;
    const char *receiver;
    struct dbc_names signals;
};

/* Takes the name, unless it is in use. */
static bool take_name(struct dbc_names *names, const char *name)
{
    if (name_index_find(&names->index, name))
        return false;
    char *copy = xstrdup(name);
    *ARRAY_APPEND(names->names, names->count) = copy;
    name_index_add(&names->index, copy, copy);
    return true;
}

static void clear_names(struct dbc_names *names)
{
    name_index_clear(&names->index);
    while (names->count)
        free(names->names[--names->count]);
    free(names->names);
    *names = (struct dbc_names){0};
}

/* Makes an identifier of the text that `names` does not have yet, and keeps it there. */
static const char *new_identifier(struct dbc_names *names, const char *text, int most)
{
    struct strbuf name = {0};
    for (bool needs_joint = false; *text; text++) {
        bool is_plain = !(*text & 0x80) && isalnum((unsigned char)*text);
        if (is_plain)
            strbuf_addf(&name, "%s%c",
                        !name.length && isdigit((unsigned char)*text) ? "n"
                        : needs_joint                                 ? "_"
                                                                      : "",
                        *text);
        needs_joint = !is_plain && name.length;
    }
    for (unsigned number = 1;; number++) {
        char *suffix = number > 1 ? xasprintf("_%u", number) : xstrdup("");
        char *candidate =
            xasprintf("%.*s%s", most - (int)strlen(suffix), name.length ? name.data : "value", suffix);
        bool is_new = take_name(names, candidate);
        free(candidate);
        free(suffix);
        if (is_new)
            break;
    }
    strbuf_free(&name);
    return names->names[names->count - 1];
}

/* Readers disagree on the encoding and on escapes, so a string keeps to plain ASCII. */
static void add_string(const char *text, struct strbuf *out)
{
    strbuf_add(out, "\"");
    for (; *text; text++) {
        unsigned char byte = (unsigned char)*text;
        if (strncmp(text, "°", 2) == 0 || strncmp(text, "µ", 2) == 0)
            strbuf_add(out, strncmp(text, "°", 2) == 0 ? "deg" : "u");
        else if (byte >= ' ' && byte <= '~')
            strbuf_addf(out, "%c", byte == '"' ? '\'' : byte == '\\' ? '/' : byte == ';' ? ',' : *text);
        else if ((byte & 0xC0) != 0x80)
            strbuf_add(out, "?");
    }
    strbuf_add(out, "\"");
}

/* Returns false if the id has a message already. */
static bool begin_message(struct dbc *dbc, const char *node, const char *service,
                          const struct channel *channel)
{
    char *key = xasprintf("%" PRIu32, channel->frame_id);
    bool is_new = take_name(&dbc->ids, key);
    free(key);
    if (!is_new)
        return false;
    dbc->id = channel->frame_id; /* The format marks a 29-bit id with the same bit as SocketCAN. */
    dbc->receiver = channel->transmits ? MASTER : node;
    clear_names(&dbc->signals);
    strbuf_addf(&dbc->messages, "\nBO_ %" PRIu32 " %s_%s: %u %s\n", dbc->id, node, service, channel->length,
                channel->transmits ? node : MASTER);
    if (channel->period)
        strbuf_addf(&dbc->attributes, "BA_ \"GenMsgCycleTime\" BO_ %" PRIu32 " %" PRId64 ";\n", dbc->id,
                    channel->period / MILLISECOND);
    return true;
}

/* What one step of a raw value is worth. */
struct dbc_scale {
    double factor;
    const char *unit;
};

/* Returns the signal's name. */
static const char *add_signal(struct dbc *dbc, const char *text, const struct pdo_value *value,
                              struct dbc_scale scale)
{
    const char *name = new_identifier(&dbc->signals, text, NAME_MAX_LENGTH);
    /* An inverted number is -1 minus the number itself. */
    double factor = value->is_inverted ? -scale.factor : scale.factor;
    double count = value->kind == KIND_REAL ? 0 : ldexp(1, (int)value->width);
    double low = value->kind == KIND_SIGNED ? -count / 2 : 0;
    strbuf_addf(&dbc->messages, " SG_ %s : %u|%u@1%c (%.15g,%.15g) [%.15g|%.15g] ", name, value->offset,
                value->width, value->kind == KIND_UNSIGNED ? '+' : '-', factor,
                value->is_inverted ? factor : 0, low * scale.factor, fmax(low + count - 1, 0) * scale.factor);
    add_string(scale.unit ? scale.unit : "", &dbc->messages);
    strbuf_addf(&dbc->messages, " %s\n", dbc->receiver);
    if (value->kind == KIND_REAL)
        strbuf_addf(&dbc->real_types, "SIG_VALTYPE_ %" PRIu32 " %s : %u;\n", dbc->id, name,
                    value->width / 32);
    return name;
}

static const char *add_plain_signal(struct dbc *dbc, const char *name, unsigned offset, unsigned width)
{
    return add_signal(dbc, name, &(struct pdo_value){.offset = offset, .width = width},
                      (struct dbc_scale){1, NULL});
}

static bool has_role(const struct pdo_value *value, const char *const names[])
{
    return value->role->name && ascii_equals_any(value->role->name, strlen(value->role->name), names);
}

/* Positions and speeds get the units of the trace. Their signs stay those of the frame. */
static struct dbc_scale scale_of(const struct dbc *dbc, struct device *device, const struct pdo_value *value)
{
    static const char *const positions[] = {"position", "target-position", "position-demand",
                                            "following-error", NULL};
    static const char *const speeds[] = {"speed", "target-speed", "speed-demand", NULL};
    struct class_measure measure;
    if (device_measure(device, rig_now(dbc->rig), &measure)) {
        if (has_role(value, positions) && isnormal(measure.step))
            return (struct dbc_scale){fabs(measure.step), measure.linear ? "mm" : "deg"};
        if (has_role(value, speeds) && isnormal(measure.speed_step))
            return (struct dbc_scale){fabs(measure.speed_step), measure.linear ? "mm/s" : "rpm"};
    }
    return (struct dbc_scale){1, value->is_split ? NULL : value->entry->unit};
}

static void add_mapped_signals(struct dbc *dbc, struct device *device, const struct channel *channel)
{
    struct pdo_value value;
    for (size_t cursor = 0; pdo_layout_next(device, channel, &cursor, &value);) {
        struct strbuf full = {0};
        pdo_layout_name(device, &value, &full);
        bool is_too_long = full.length > NAME_MAX_LENGTH && !value.is_split && value.entry->name;
        const char *name = add_signal(dbc, is_too_long ? value.entry->name : strbuf_text(&full), &value,
                                      scale_of(dbc, device, &value));
        strbuf_addf(&dbc->comments, "CM_ SG_ %" PRIu32 " %s ", dbc->id, name);
        char *comment = xasprintf("%04Xh:%X %s", value.entry->index, value.entry->sub, strbuf_text(&full));
        add_string(comment, &dbc->comments);
        strbuf_add(&dbc->comments, ";\n");
        free(comment);
        strbuf_free(&full);
    }
}

static void add_emcy_signals(struct dbc *dbc, const struct profile *profile)
{
    strbuf_addf(&dbc->value_names, "VAL_ %" PRIu32 " %s 0 \"error reset\"", dbc->id,
                add_plain_signal(dbc, "Error code", 0, 16));
    for (size_t i = 0; i < profile->error_count; i++) {
        const struct device_error *error = &profile->errors[i];
        size_t first = 0;
        while (profile->errors[first].code != error->code)
            first++;
        if (!error->code || first < i)
            continue;
        strbuf_addf(&dbc->value_names, " %u ", error->code);
        add_string(error->meaning ? error->meaning : error->name, &dbc->value_names);
    }
    strbuf_add(&dbc->value_names, " ;\n");
    add_plain_signal(dbc, "Error register", 16, 8);
    add_plain_signal(dbc, "Manufacturer data", 24, 40);
}

static void leave_out(struct dbc *dbc, uint32_t id)
{
    if (!dbc->left_out++)
        dbc->first_left_out = id;
}

static void add_heartbeat(struct dbc *dbc, const struct device *device, const char *node)
{
    static const enum nmt_state states[] = {NMT_STOPPED, NMT_OPERATIONAL, NMT_PREOPERATIONAL};
    uint8_t id = node_id(device_node(device));
    struct channel channel = {.frame_id = COB_HEARTBEAT + (uint32_t)id, .transmits = true, .length = 1};
    if (id > NODE_ID_MAX)
        return;
    if (!begin_message(dbc, node, "Heartbeat", &channel)) {
        leave_out(dbc, channel.frame_id);
        return;
    }
    strbuf_addf(&dbc->value_names, "VAL_ %" PRIu32 " %s 0 \"Boot-up\"", dbc->id,
                add_plain_signal(dbc, "State", 0, 7));
    for (size_t i = 0; i < COUNT_OF(states); i++)
        strbuf_addf(&dbc->value_names, " %d \"%s\"", (int)states[i], nmt_state_name(states[i]));
    strbuf_add(&dbc->value_names, " ;\n");
    add_plain_signal(dbc, "Toggle", 7, 1);
}

/* Gives a name to be freed, or NULL for a channel that a DBC cannot describe. */
static char *service_name(const struct channel *channel)
{
    switch (channel->kind) {
    case CHANNEL_EMCY:
        return xstrdup("EMCY");
    case CHANNEL_TPDO:
    case CHANNEL_RPDO:
        return channel->length ? xasprintf("%cPDO%u", channel->transmits ? 'T' : 'R', channel->number) : NULL;
    case CHANNEL_SRDO:
    case CHANNEL_SRDO_INVERTED:
        return xasprintf("SRDO%u%s", channel->number, channel->kind == CHANNEL_SRDO ? "" : "_inv");
    default:
        return NULL;
    }
}

static void add_channels(struct dbc *dbc, struct device *device, const char *node, bool transmitted)
{
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device_node(device), &cursor, &channel);) {
        char *service = channel.transmits == transmitted ? service_name(&channel) : NULL;
        if (!service)
            continue;
        channel.length = channel.kind == CHANNEL_EMCY ? FRAME_BYTES : channel.length;
        if (!begin_message(dbc, node, service, &channel))
            leave_out(dbc, channel.frame_id);
        else if (channel.kind == CHANNEL_EMCY)
            add_emcy_signals(dbc, device_profile(device));
        else
            add_mapped_signals(dbc, device, &channel);
        free(service);
    }
}

void dbc_write(struct rig *rig, struct strbuf *out)
{
    struct dbc dbc = {.rig = rig};
    struct dbc_names nodes = {0};
    strbuf_addf(out, "VERSION \"encsim " ENCSIM_VERSION "\"\n\nNS_ :\n\nBS_:\n\nBU_: %s",
                new_identifier(&nodes, MASTER, NODE_NAME_MAX_LENGTH));
    for (size_t i = 0; i < rig_device_count(rig); i++) {
        struct device *device = rig_device(rig, i);
        char *text = xasprintf("%s%s", isdigit((unsigned char)*device_name(device)) ? "node" : "",
                               device_name(device));
        const char *node = new_identifier(&nodes, text, NODE_NAME_MAX_LENGTH);
        free(text);
        strbuf_addf(out, " %s", node);
        add_channels(&dbc, device, node, true);
        add_heartbeat(&dbc, device, node);
    }
    /* One node may receive what another sends. Then the sender names the signals. */
    for (size_t i = 0; i < rig_device_count(rig); i++)
        add_channels(&dbc, rig_device(rig, i), nodes.names[i + 1], false);
    strbuf_add(out, "\n");
    strbuf_add(&dbc.messages, "\n");
    strbuf_add(&dbc.comments,
               "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 2147483647;\nBA_DEF_DEF_ \"GenMsgCycleTime\" 0;\n");
    struct strbuf *sections[] = {&dbc.messages, &dbc.comments, &dbc.attributes, &dbc.value_names,
                                 &dbc.real_types};
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        strbuf_add(out, strbuf_text(sections[i]));
        strbuf_free(sections[i]);
    }
    if (dbc.left_out)
        report(rig_reporter(rig), SEVERITY_WARNING,
               "--export-dbc: a DBC has one message for each id, so %zu further use%s left out, first that "
               "of %03" PRIX32 "h",
               dbc.left_out, dbc.left_out == 1 ? " of an id is" : "s of ids are",
               dbc.first_left_out & FRAME_EXTENDED_MASK);
    clear_names(&nodes);
    clear_names(&dbc.ids);
    clear_names(&dbc.signals);
}
