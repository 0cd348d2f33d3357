/* SDO transfers in words (CiA 301 7.2.4). A long value is shown with the frame that completes it. */
#include <inttypes.h>
#include <string.h>

#include "trace/parts.h"

/* The top three bits of the first byte. */
enum {
    CLIENT_DOWNLOAD_SEGMENT = 0,
    CLIENT_DOWNLOAD = 1,
    CLIENT_UPLOAD = 2,
    CLIENT_UPLOAD_SEGMENT = 3,
    SERVER_UPLOAD_SEGMENT = 0,
    SERVER_DOWNLOAD_SEGMENT = 1,
    SERVER_UPLOAD = 2,
    SERVER_DOWNLOAD = 3,
    EITHER_ABORT = 4,
    BLOCK_RECEIVER = 5, /* the client in an upload, the server in a download */
    BLOCK_SENDER = 6,
};

/* The low two bits of a block receiver's first byte. */
enum {
    BLOCK_INITIATE,
    BLOCK_END,
    BLOCK_ACKNOWLEDGE,
    BLOCK_START,
};

enum {
    SIZED = 0x01,
    EXPEDITED = 0x02,
    LAST_SEGMENT = 0x01,
    TOGGLE = 0x10,
    BLOCK_SIZED = 0x02,
    BLOCK_LAST_SEGMENT = 0x80,
    ABORT_BYTE = 0x80,
    SEGMENT_BYTES = 7,
};

struct telling {
    const struct subject *subject;
    struct transfer_record *transfer;
    const uint8_t *data;
    bool from_client;
    struct strbuf *out;
};

static const struct entry *entry_of(const struct telling *t)
{
    const struct device *device = t->subject->device;
    return device ? dictionary_find(device_profile(device)->dictionary, t->transfer->index, t->transfer->sub)
                  : NULL;
}

static void add_object(const struct telling *t)
{
    const struct entry *entry = entry_of(t);
    strbuf_addf(t->out, " %04Xh:%X", t->transfer->index, t->transfer->sub);
    if (entry) {
        strbuf_add(t->out, " ");
        trace_name(t->subject, entry, t->out);
    }
}

/* For a frame that names its object: any transfer before it is over. */
static void begin(const struct telling *t, const char *verb, bool upload)
{
    *t->transfer = (struct transfer_record){
        .open = true, .upload = upload, .index = (uint16_t)le_get(t->data + 1, 2), .sub = t->data[3]};
    strbuf_add(t->out, verb);
    add_object(t);
}

static void keep(struct transfer_record *transfer, size_t offset, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size && offset + i < TRANSFER_SHOWN; i++)
        transfer->data[offset + i] = bytes[i];
}

static void add_untyped(const uint8_t *bytes, size_t size, struct strbuf *out)
{
    if (size && size <= sizeof(uint32_t)) {
        uint64_t number = le_get(bytes, size);
        strbuf_addf(out, "%" PRIu64 " (%0*" PRIX64 "h)", number, 2 * (int)size, number);
        return;
    }
    strbuf_add(out, size ? "bytes" : "no bytes");
    for (size_t i = 0; i < size; i++)
        strbuf_addf(out, " %02X", bytes[i]);
}

/* Ends the transfer with " = VALUE". */
static void add_value(const struct telling *t)
{
    const struct entry *entry = entry_of(t);
    size_t size = t->transfer->size;
    struct value value = {.bytes = t->transfer->data, .size = size < TRANSFER_SHOWN ? size : TRANSFER_SHOWN};
    size_t wanted = entry ? type_info(entry->type)->size : 0;
    if (size <= sizeof value.bits)
        value.bits = le_get(value.bytes, size);
    strbuf_add(t->out, " = ");
    if (entry && (!wanted || wanted == size))
        trace_value(t->subject, entry, &value, t->out);
    else
        add_untyped(value.bytes, value.size, t->out);
    if (wanted && wanted != size)
        strbuf_addf(t->out, "; size %zu, but the object's is %zu", size, wanted);
    else if (size > TRANSFER_SHOWN)
        strbuf_addf(t->out, "... (%zu bytes)", size);
    t->transfer->open = false;
}

static size_t expedited_size(const struct telling *t)
{
    const struct entry *entry = entry_of(t);
    size_t wanted = entry ? type_info(entry->type)->size : 0;
    size_t stated = 4U - (t->data[0] >> 2 & 3U);
    bool any_size_fits =
        entry && stated == 4 && device_profile(t->subject->device)->traits.sdo_four_byte_writes;
    if (t->data[0] & SIZED && !any_size_fits)
        return stated;
    return wanted && wanted < 4 ? wanted : 4;
}

static void add_announced_size(const struct telling *t, bool sized)
{
    if (sized)
        strbuf_addf(t->out, ", %" PRIu64 " bytes", le_get(t->data + 4, 4));
}

/* The first frame from the side that has the data. */
static void tell_initiate(const struct telling *t)
{
    begin(t, t->from_client ? "write" : "reply", !t->from_client);
    if (t->data[0] & EXPEDITED) {
        t->transfer->size = expedited_size(t);
        keep(t->transfer, 0, t->data + 4, t->transfer->size);
        add_value(t);
    } else {
        add_announced_size(t, t->data[0] & SIZED);
        strbuf_add(t->out, ", in segments");
    }
}

static bool is_data_sender(const struct telling *t)
{
    return t->transfer->open && t->transfer->upload != t->from_client;
}

static void tell_segment(const struct telling *t)
{
    size_t size = SEGMENT_BYTES - (t->data[0] >> 1 & 7U);
    bool last = t->data[0] & LAST_SEGMENT;
    strbuf_addf(t->out, "%ssegment, toggle %d", last ? "last " : "", !!(t->data[0] & TOGGLE));
    if (!is_data_sender(t)) {
        strbuf_add(t->out, ", of no open transfer");
        return;
    }
    keep(t->transfer, t->transfer->size, t->data + 1, size);
    t->transfer->size += size;
    strbuf_add(t->out, ", of");
    add_object(t);
    if (last)
        add_value(t);
}

static void tell_download_reply(const struct telling *t)
{
    bool segments_follow = t->transfer->open && !t->transfer->upload;
    begin(t, segments_follow ? "ready for" : "written", false);
    t->transfer->open = segments_follow;
}

static void tell_abort(const struct telling *t)
{
    abort_code code = (abort_code)le_get(t->data + 4, 4);
    const char *meaning = abort_meaning(code);
    begin(t, t->from_client ? "abort by the master," : "abort", false);
    strbuf_addf(t->out, ": %s (%08" PRIX32 "h)", meaning ? meaning : "unknown code", code);
    t->transfer->open = false;
}

static void tell_block_segment(const struct telling *t)
{
    uint8_t number = t->data[0] & (uint8_t)~BLOCK_LAST_SEGMENT;
    bool last = t->data[0] & BLOCK_LAST_SEGMENT;
    if (number)
        keep(t->transfer, t->transfer->size + (size_t)(number - 1) * SEGMENT_BYTES, t->data + 1,
             SEGMENT_BYTES);
    t->transfer->last_segment = last ? number : 0;
    strbuf_addf(t->out, "block segment %u%s of", number, last ? ", the last," : "");
    add_object(t);
}

static void tell_block_sender(const struct telling *t)
{
    if (!(t->data[0] & BLOCK_END)) {
        begin(t, t->from_client ? "block write" : "block reply", !t->from_client);
        add_announced_size(t, t->data[0] & BLOCK_SIZED);
        return;
    }
    size_t unused = t->data[0] >> 2 & 7U;
    strbuf_addf(t->out, "block end, CRC %04Xh", (unsigned)le_get(t->data + 1, 2));
    if (is_data_sender(t) && t->transfer->size >= unused) {
        t->transfer->size -= unused;
        strbuf_add(t->out, ", of");
        add_object(t);
        add_value(t);
    }
}

static void tell_block_receiver(const struct telling *t)
{
    struct transfer_record *transfer = t->transfer;
    switch (t->data[0] & 3) {
    case BLOCK_INITIATE:
        begin(t, t->from_client ? "block read" : "ready for blocks of", t->from_client);
        strbuf_addf(t->out, ", %u segments at a time", t->data[4]);
        transfer->in_block = !t->from_client;
        break;
    case BLOCK_START:
        strbuf_add(t->out, "block start");
        transfer->in_block = transfer->open;
        break;
    case BLOCK_ACKNOWLEDGE:
        strbuf_addf(t->out, "block received up to segment %u; next %u at a time", t->data[1], t->data[2]);
        transfer->size += (size_t)t->data[1] * SEGMENT_BYTES;
        if (transfer->last_segment && transfer->last_segment == t->data[1])
            transfer->in_block = false;
        break;
    default:
        strbuf_add(t->out, "block end confirmed");
    }
}

static void tell_command(const struct telling *t)
{
    int specifier = t->data[0] >> 5;
    int toggle = !!(t->data[0] & TOGGLE);
    if (specifier == EITHER_ABORT)
        tell_abort(t);
    else if (specifier == BLOCK_RECEIVER)
        tell_block_receiver(t);
    else if (specifier == BLOCK_SENDER)
        tell_block_sender(t);
    else if (specifier > BLOCK_SENDER)
        strbuf_addf(t->out, "unknown command %02Xh", t->data[0]);
    else if (specifier == (t->from_client ? CLIENT_DOWNLOAD : SERVER_UPLOAD))
        tell_initiate(t);
    else if (specifier == CLIENT_DOWNLOAD_SEGMENT) /* or SERVER_UPLOAD_SEGMENT */
        tell_segment(t);
    else if (t->from_client && specifier == CLIENT_UPLOAD)
        begin(t, "read", true);
    else if (!t->from_client && specifier == SERVER_DOWNLOAD)
        tell_download_reply(t);
    else
        strbuf_addf(t->out, "segment %s, toggle %d", t->from_client ? "request" : "received", toggle);
}

void trace_sdo(const struct subject *subject, struct transfer_record *transfer, const struct frame *frame,
               bool from_client, struct strbuf *out)
{
    const struct telling telling = {subject, transfer, frame->data, from_client, out};
    trace_node(subject, out);
    strbuf_add(out, " SDO ");
    if (frame->length != FRAME_BYTES)
        strbuf_addf(out, "of the wrong length: %u, not 8", frame->length);
    else if (transfer->in_block && is_data_sender(&telling) && frame->data[0] != ABORT_BYTE)
        tell_block_segment(&telling);
    else
        tell_command(&telling);
}
