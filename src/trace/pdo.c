#include "trace/pdo.h"

#include <assert.h>

/* Safety encoders map a value byte by byte, as sub-indices 1, 2, ... of an array. */
struct split_value {
    uint64_t bits;
    unsigned size;
};

/* The description of one PDO while it is being written. */
struct pdo_text {
    const struct trace_subject *subject;
    struct strbuf *out;
    size_t items;
    struct split_value position;
    struct split_value speed;
};

static void begin_item(struct pdo_text *text, const char *name)
{
    strbuf_add(text->out, text->items++ ? ", " : ": ");
    strbuf_add(text->out, name);
}

static void collect_byte(struct split_value *value, const struct entry *entry, uint64_t byte)
{
    if (entry->sub < 1 || entry->sub > sizeof value->bits)
        return;
    value->bits |= (byte & UINT8_MAX) << 8 * (entry->sub - 1);
    if (entry->sub > value->size)
        value->size = entry->sub;
}

static int64_t as_signed(uint64_t bits, unsigned width)
{
    assert(width >= 1 && width <= 64);
    uint64_t sign = UINT64_C(1) << (width - 1);
    return (int64_t)((bits ^ sign) - sign);
}

/* Gives the short name of what an encoder measures, or NULL for any other entry. */
static const char *measure_name(const struct entry *entry)
{
    switch (entry->application_role) {
    case ENCODER_POSITION:
        return "position ";
    case ENCODER_SPEED:
        return "speed ";
    case ENCODER_ACCELERATION:
        return "acceleration ";
    case ENCODER_JERK:
        return "jerk ";
    case ENCODER_CAM_STATE:
        return "cam state ";
    default:
        return NULL;
    }
}

static void add_plain_field(struct pdo_text *text, const struct entry *entry, uint64_t bits, unsigned width)
{
    uint8_t bytes[FRAME_BYTES];
    le_put(bytes, sizeof bytes, bits);
    struct value value = {.bits = bits, .bytes = bytes, .size = width / 8};
    if (measure_name(entry)) {
        begin_item(text, measure_name(entry));
    } else {
        begin_item(text, "");
        trace_name(text->subject, entry, text->out);
        strbuf_add(text->out, " = ");
    }
    trace_value(text->subject, entry, &value, text->out);
}

static void add_field(struct pdo_text *text, const struct entry *entry, uint64_t bits, unsigned width)
{
    switch (entry->application_role) {
    case ENCODER_POSITION_BYTE:
        collect_byte(&text->position, entry, bits);
        break;
    case ENCODER_POSITION_BYTE_INVERTED:
        collect_byte(&text->position, entry, ~bits);
        break;
    case ENCODER_SPEED_BYTE:
        collect_byte(&text->speed, entry, bits);
        break;
    case ENCODER_SPEED_BYTE_INVERTED:
        collect_byte(&text->speed, entry, ~bits);
        break;
    default:
        add_plain_field(text, entry, bits, width);
    }
}

static void add_split_values(struct pdo_text *text)
{
    if (text->position.size) {
        begin_item(text, "position ");
        trace_position(text->subject, as_signed(text->position.bits, 8 * text->position.size), text->out);
    }
    if (text->speed.size) {
        begin_item(text, "speed ");
        trace_speed(text->subject, as_signed(text->speed.bits, 8 * text->speed.size), text->out);
    }
}

/* Adds the mapped fields that the frame holds in full. */
static void add_fields(const struct trace_subject *subject, const struct channel *channel,
                       const struct frame *frame, struct strbuf *out)
{
    struct pdo_text text = {.subject = subject, .out = out};
    uint64_t data = le_get(frame->data, frame->length);
    unsigned offset = 0;
    for (size_t i = 0; i < channel->field_count; i++) {
        unsigned width = channel->fields[i].bits;
        if (offset + width > 8U * frame->length)
            break;
        if (width && channel->fields[i].entry)
            add_field(&text, channel->fields[i].entry, data >> offset & UINT64_MAX >> (64 - width), width);
        offset += width;
    }
    add_split_values(&text);
}

void trace_pdo(const struct trace_subject *subject, const struct channel *channel, const struct frame *frame,
               struct strbuf *out)
{
    const char *kind = channel->kind == CHANNEL_TPDO   ? "TPDO"
                       : channel->kind == CHANNEL_RPDO ? "RPDO"
                                                       : "SRDO";
    trace_node(subject, out);
    strbuf_addf(out, " %s%u%s", kind, channel->number,
                channel->kind == CHANNEL_SRDO_INVERTED ? " inverted" : "");
    if (frame->id & FRAME_REMOTE) {
        strbuf_add(out, " remote request");
        return;
    }
    add_fields(subject, channel, frame, out);
    if (frame->length != channel->length)
        strbuf_addf(out, "; length %u, but the mapping has %u bytes", frame->length, channel->length);
}
