/* PDOs and SRDOs in words, by the node's present mapping. */
#include "trace/parts.h"

/* Safety encoders map a value byte by byte, as sub-indices 1, 2, ... of an array. */
struct gathered {
    uint64_t bits;
    unsigned size;
};

struct listing {
    const struct subject *subject;
    struct strbuf *out;
    size_t items;
    struct gathered position;
    struct gathered speed;
};

static void begin_item(struct listing *listing, const char *name)
{
    strbuf_add(listing->out, listing->items++ ? ", " : ": ");
    strbuf_add(listing->out, name);
}

static void gather(struct gathered *gathered, const struct entry *entry, uint64_t byte)
{
    if (entry->sub < 1 || entry->sub > sizeof gathered->bits)
        return;
    gathered->bits |= (byte & UINT8_MAX) << 8 * (entry->sub - 1);
    if (entry->sub > gathered->size)
        gathered->size = entry->sub;
}

static int64_t as_signed(uint64_t bits, unsigned width)
{
    uint64_t sign = UINT64_C(1) << (width - 1);
    return (int64_t)((bits ^ sign) - sign);
}

static void add_plain_field(struct listing *listing, const struct entry *entry, uint64_t bits, unsigned width)
{
    uint8_t bytes[FRAME_BYTES];
    le_put(bytes, sizeof bytes, bits);
    struct value value = {.bits = bits, .bytes = bytes, .size = width / 8};
    if (entry->application_role == ENCODER_POSITION) {
        begin_item(listing, "position ");
    } else if (entry->application_role == ENCODER_SPEED) {
        begin_item(listing, "speed ");
    } else {
        begin_item(listing, "");
        trace_name(listing->subject, entry, listing->out);
        strbuf_add(listing->out, " = ");
    }
    trace_value(listing->subject, entry, &value, listing->out);
}

static void add_field(struct listing *listing, const struct entry *entry, uint64_t bits, unsigned width)
{
    switch (entry->application_role) {
    case ENCODER_POSITION_BYTE:
        gather(&listing->position, entry, bits);
        break;
    case ENCODER_POSITION_BYTE_INVERTED:
        gather(&listing->position, entry, ~bits);
        break;
    case ENCODER_SPEED_BYTE:
        gather(&listing->speed, entry, bits);
        break;
    case ENCODER_SPEED_BYTE_INVERTED:
        gather(&listing->speed, entry, ~bits);
        break;
    default:
        add_plain_field(listing, entry, bits, width);
    }
}

static void add_gathered(struct listing *listing)
{
    if (listing->position.size) {
        begin_item(listing, "position ");
        trace_position(listing->subject, as_signed(listing->position.bits, 8 * listing->position.size),
                       listing->out);
    }
    if (listing->speed.size) {
        begin_item(listing, "speed ");
        trace_speed(listing->subject, as_signed(listing->speed.bits, 8 * listing->speed.size), listing->out);
    }
}

/* Those that the frame holds in full. */
static void add_fields(const struct subject *subject, const struct channel *channel,
                       const struct frame *frame, struct strbuf *out)
{
    struct listing listing = {.subject = subject, .out = out};
    uint64_t data = le_get(frame->data, frame->length);
    unsigned offset = 0;
    for (size_t i = 0; i < channel->field_count; i++) {
        unsigned width = channel->fields[i].bits;
        if (offset + width > 8U * frame->length)
            break;
        if (width && channel->fields[i].entry)
            add_field(&listing, channel->fields[i].entry, data >> offset & UINT64_MAX >> (64 - width), width);
        offset += width;
    }
    add_gathered(&listing);
}

void trace_pdo(const struct subject *subject, const struct channel *channel, const struct frame *frame,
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
