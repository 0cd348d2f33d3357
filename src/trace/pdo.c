#include "trace/pdo.h"

#include <assert.h>

enum {
    SPLIT_VALUES_MAX = 4,
};

/* Safety encoders map a value byte by byte, as sub-indices 1, 2, ... of an array. */
struct split_value {
    uint8_t role; /* of the whole value; 0 if this place is free */
    uint64_t bits;
    unsigned size;
};

/* The description of one PDO while it is being written. */
struct pdo_text {
    const struct trace_subject *subject;
    struct strbuf *out;
    size_t items;
    const struct profile *profile;
    struct split_value splits[SPLIT_VALUES_MAX];
};

static void collect_byte(struct pdo_text *text, uint8_t role, const struct entry *entry, uint64_t byte)
{
    struct split_value *value = text->splits;
    while (value < text->splits + SPLIT_VALUES_MAX - 1 && value->role && value->role != role)
        value++;
    if (entry->sub < 1 || entry->sub > sizeof value->bits)
        return;
    value->role = role;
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

static void add_plain_field(struct pdo_text *text, const struct entry *entry, uint64_t bits, unsigned width)
{
    uint8_t bytes[FRAME_BYTES];
    le_put(bytes, sizeof bytes, bits);
    struct value value = {.bits = bits, .bytes = bytes, .size = width / 8};
    const char *label = class_role_of(text->profile, entry)->label;
    strbuf_add(text->out, text->items++ ? ", " : ": ");
    if (label) {
        strbuf_addf(text->out, "%s ", label);
    } else {
        trace_name(text->subject, entry, text->out);
        strbuf_add(text->out, " = ");
    }
    trace_value(text->subject, entry, &value, text->out);
}

static void add_field(struct pdo_text *text, const struct entry *entry, uint64_t bits, unsigned width)
{
    const struct class_role *role = class_role_of(text->profile, entry);
    if (role->byte_of)
        collect_byte(text, role->byte_of, entry, role->flags & ROLE_IS_INVERTED ? ~bits : bits);
    else
        add_plain_field(text, entry, bits, width);
}

/* They come in the order of their roles, however they are mapped. */
static void add_split_values(struct pdo_text *text)
{
    for (size_t role = CLASS_ROLE_FIRST;
         text->splits[0].role && role < text->profile->device_class->role_count; role++) {
        struct entry whole = {.name = "", .type = TYPE_I64, .application_role = (uint8_t)role};
        for (const struct split_value *value = text->splits; value < text->splits + SPLIT_VALUES_MAX; value++)
            if (value->role == role)
                add_plain_field(text, &whole, (uint64_t)as_signed(value->bits, 8 * value->size), 64);
    }
}

/* Adds the mapped fields that the frame holds in full. */
static void add_fields(const struct trace_subject *subject, const struct channel *channel,
                       const struct frame *frame, struct strbuf *out)
{
    struct pdo_text text = {.subject = subject, .out = out, .profile = device_profile(subject->device)};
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
