#include "trace/sdo.h"

#include <inttypes.h>
#include <string.h>

#include "canopen/sdo_frame.h"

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

/* The description of one SDO frame while it is being written. */
struct sdo_text {
    const struct trace_subject *subject;
    struct trace_transfer *transfer;
    const uint8_t *data;
    bool from_client;
    struct strbuf *out;
};

static const struct entry *entry_of(const struct sdo_text *text)
{
    const struct device *device = text->subject->device;
    return device ? dictionary_find(device_profile(device)->dictionary, text->transfer->index,
                                    text->transfer->sub)
                  : NULL;
}

static void add_object(const struct sdo_text *text)
{
    const struct entry *entry = entry_of(text);
    strbuf_addf(text->out, " %04Xh:%X", text->transfer->index, text->transfer->sub);
    if (entry) {
        strbuf_add(text->out, " ");
        trace_name(text->subject, entry, text->out);
    }
}

/* A frame that names its object begins a new transfer, and ends any that was open. */
static void begin(const struct sdo_text *text, const char *verb, bool upload)
{
    *text->transfer = (struct trace_transfer){
        .open = true, .upload = upload, .index = (uint16_t)le_get(text->data + 1, 2), .sub = text->data[3]};
    strbuf_add(text->out, verb);
    add_object(text);
}

static void store_bytes(struct trace_transfer *transfer, size_t offset, const uint8_t *bytes, size_t size)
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
static void add_value(const struct sdo_text *text)
{
    const struct entry *entry = entry_of(text);
    size_t size = text->transfer->size;
    struct value value = {.bytes = text->transfer->data,
                          .size = size < TRANSFER_SHOWN ? size : TRANSFER_SHOWN};
    size_t wanted = entry ? type_info(entry->type)->size : 0;
    if (size <= sizeof value.bits)
        value.bits = le_get(value.bytes, size);
    strbuf_add(text->out, " = ");
    if (entry && (!wanted || wanted == size))
        trace_value(text->subject, entry, &value, text->out);
    else
        add_untyped(value.bytes, value.size, text->out);
    if (wanted && wanted != size)
        strbuf_addf(text->out, "; size %zu, but the object's is %zu", size, wanted);
    else if (size > TRANSFER_SHOWN)
        strbuf_addf(text->out, "... (%zu bytes)", size);
    text->transfer->open = false;
}

static size_t expedited_size(const struct sdo_text *text)
{
    const struct entry *entry = entry_of(text);
    size_t wanted = entry ? type_info(entry->type)->size : 0;
    size_t stated = 4U - (text->data[0] >> 2 & 3U);
    bool any_size_fits =
        entry && stated == 4 && device_profile(text->subject->device)->traits.sdo_four_byte_writes;
    if (text->data[0] & SDO_SIZED && !any_size_fits)
        return stated;
    return wanted && wanted < 4 ? wanted : 4;
}

static void add_announced_size(const struct sdo_text *text, bool sized)
{
    if (sized)
        strbuf_addf(text->out, ", %" PRIu64 " bytes", le_get(text->data + 4, 4));
}

/* Describes the first frame from the side that has the data. */
static void describe_initiate(const struct sdo_text *text)
{
    begin(text, text->from_client ? "write" : "reply", !text->from_client);
    if (text->data[0] & SDO_EXPEDITED) {
        text->transfer->size = expedited_size(text);
        store_bytes(text->transfer, 0, text->data + 4, text->transfer->size);
        add_value(text);
    } else {
        add_announced_size(text, text->data[0] & SDO_SIZED);
        strbuf_add(text->out, ", in segments");
    }
}

static bool is_data_sender(const struct sdo_text *text)
{
    return text->transfer->open && text->transfer->upload != text->from_client;
}

static void describe_segment(const struct sdo_text *text)
{
    size_t size = SDO_SEGMENT_BYTES - (text->data[0] >> 1 & 7U);
    bool last = text->data[0] & SDO_LAST_SEGMENT;
    strbuf_addf(text->out, "%ssegment, toggle %d", last ? "last " : "", !!(text->data[0] & SDO_TOGGLE));
    if (!is_data_sender(text)) {
        strbuf_add(text->out, ", of no open transfer");
        return;
    }
    store_bytes(text->transfer, text->transfer->size, text->data + 1, size);
    text->transfer->size += size;
    strbuf_add(text->out, ", of");
    add_object(text);
    if (last)
        add_value(text);
}

static void describe_download_reply(const struct sdo_text *text)
{
    bool segments_follow = text->transfer->open && !text->transfer->upload;
    begin(text, segments_follow ? "ready for" : "written", false);
    text->transfer->open = segments_follow;
}

static void describe_abort(const struct sdo_text *text)
{
    abort_code code = (abort_code)le_get(text->data + 4, 4);
    const char *meaning = abort_code_meaning(code);
    begin(text, text->from_client ? "abort by the master," : "abort", false);
    strbuf_addf(text->out, ": %s (%08" PRIX32 "h)", meaning ? meaning : "unknown code", code);
    text->transfer->open = false;
}

static void describe_block_segment(const struct sdo_text *text)
{
    uint8_t number = text->data[0] & (uint8_t)~SDO_BLOCK_LAST_SEGMENT;
    bool last = text->data[0] & SDO_BLOCK_LAST_SEGMENT;
    if (number)
        store_bytes(text->transfer, text->transfer->size + (size_t)(number - 1) * SDO_SEGMENT_BYTES,
                    text->data + 1, SDO_SEGMENT_BYTES);
    text->transfer->last_segment = last ? number : 0;
    strbuf_addf(text->out, "block segment %u%s of", number, last ? ", the last," : "");
    add_object(text);
}

static void describe_block_sender(const struct sdo_text *text)
{
    if (!(text->data[0] & SDO_STEP_END)) {
        begin(text, text->from_client ? "block write" : "block reply", !text->from_client);
        add_announced_size(text, text->data[0] & SDO_BLOCK_SIZED);
        return;
    }
    size_t unused = text->data[0] >> 2 & 7U;
    strbuf_addf(text->out, "block end, CRC %04Xh", (unsigned)le_get(text->data + 1, 2));
    if (is_data_sender(text) && text->transfer->size >= unused) {
        text->transfer->size -= unused;
        strbuf_add(text->out, ", of");
        add_object(text);
        add_value(text);
    }
}

static void describe_block_receiver(const struct sdo_text *text)
{
    struct trace_transfer *transfer = text->transfer;
    switch (text->data[0] & 3) {
    case SDO_STEP_INITIATE:
        begin(text, text->from_client ? "block read" : "ready for blocks of", text->from_client);
        strbuf_addf(text->out, ", %u segments at a time", text->data[4]);
        transfer->in_block = !text->from_client;
        break;
    case SDO_STEP_START:
        strbuf_add(text->out, "block start");
        transfer->in_block = transfer->open;
        break;
    case SDO_STEP_CONFIRM:
        strbuf_addf(text->out, "block received up to segment %u; next %u at a time", text->data[1],
                    text->data[2]);
        transfer->size += (size_t)text->data[1] * SDO_SEGMENT_BYTES;
        if (transfer->last_segment && transfer->last_segment == text->data[1])
            transfer->in_block = false;
        break;
    default:
        strbuf_add(text->out, "block end confirmed");
    }
}

static void describe_command(const struct sdo_text *text)
{
    int specifier = text->data[0] >> 5;
    int toggle = !!(text->data[0] & SDO_TOGGLE);
    if (specifier == EITHER_ABORT)
        describe_abort(text);
    else if (specifier == BLOCK_RECEIVER)
        describe_block_receiver(text);
    else if (specifier == BLOCK_SENDER)
        describe_block_sender(text);
    else if (specifier > BLOCK_SENDER)
        strbuf_addf(text->out, "unknown command %02Xh", text->data[0]);
    else if (specifier == (text->from_client ? CLIENT_DOWNLOAD : SERVER_UPLOAD))
        describe_initiate(text);
    else if (specifier == CLIENT_DOWNLOAD_SEGMENT) /* or SERVER_UPLOAD_SEGMENT */
        describe_segment(text);
    else if (text->from_client && specifier == CLIENT_UPLOAD)
        begin(text, "read", true);
    else if (!text->from_client && specifier == SERVER_DOWNLOAD)
        describe_download_reply(text);
    else
        strbuf_addf(text->out, "segment %s, toggle %d", text->from_client ? "request" : "received", toggle);
}

void trace_sdo(const struct trace_subject *subject, struct trace_transfer *transfer,
               const struct frame *frame, bool from_client, struct strbuf *out)
{
    const struct sdo_text text = {subject, transfer, frame->data, from_client, out};
    trace_node(subject, out);
    strbuf_add(out, " SDO ");
    if (frame->length != FRAME_BYTES)
        strbuf_addf(out, "of the wrong length: %u, not 8", frame->length);
    else if (transfer->in_block && is_data_sender(&text) && frame->data[0] != SDO_ABORT_BYTE)
        describe_block_segment(&text);
    else
        describe_command(&text);
}
