/* Expedited and segmented SDO transfer: CiA 301 7.2.4.3.2 to 7.2.4.3.7. */
#include "canopen/sdo_transfer.h"

#include <string.h>

#include "base/minmax.h"
#include "canopen/service_table.h"

/*
 * The length of a reply without its unused bytes. Only a write's confirmation and an expedited read have any.
 */
static uint8_t short_length(const struct sdo_server *sdo, uint8_t command)
{
    size_t data = SDO_EXPEDITED_BYTES;
    if (command == SDO_REPLY_DOWNLOAD)
        data = 0;
    else if ((command & ~0x0DU) == (SDO_EITHER_UPLOAD | SDO_EXPEDITED))
        data = min_size(sdo->data.length, data);
    return (uint8_t)(FRAME_BYTES - SDO_EXPEDITED_BYTES + data);
}

static struct frame reply_frame(const struct sdo_server *sdo, const uint8_t reply[FRAME_BYTES])
{
    struct frame frame = {.id = sdo->reply_id, .length = FRAME_BYTES};
    memcpy(frame.data, reply, FRAME_BYTES);
    /* Within a block transfer, byte 0 is a sequence number. */
    if (sdo->node->traits->sdo_short_replies && sdo->phase <= SDO_DOWNLOADING) {
        frame.length = short_length(sdo, reply[0]);
        memset(frame.data + frame.length, 0, FRAME_BYTES - frame.length);
    }
    return frame;
}

static void queue_reply(struct node *node, const struct frame *frame)
{
    send_queue_add(node, after(later(node->now, node->sdo.busy_until), node->sdo.delay), frame, QUEUED_SDO);
}

void sdo_send(struct sdo_server *sdo, const uint8_t reply[FRAME_BYTES])
{
    struct frame frame = reply_frame(sdo, reply);
    queue_reply(sdo->node, &frame);
}

static void address_reply(const struct sdo_server *sdo, uint8_t command, uint32_t data,
                          uint8_t reply[FRAME_BYTES])
{
    le_put(reply, FRAME_BYTES,
           command | (uint64_t)sdo->index << 8 | (uint64_t)sdo->sub << 24 | (uint64_t)data << 32);
}

void sdo_send_addressed(struct sdo_server *sdo, uint8_t command, uint32_t data)
{
    uint8_t reply[FRAME_BYTES];
    address_reply(sdo, command, data, reply);
    sdo_send(sdo, reply);
}

void sdo_close(struct sdo_server *sdo)
{
    sdo->phase = SDO_IDLE;
    sdo->timeout_at = NEVER;
}

void sdo_abort(struct sdo_server *sdo, abort_code code, const char *reason)
{
    node_refuse(sdo->node, "%s (SDO abort %08Xh)", reason, code);
    sdo_close(sdo);
    sdo_send_addressed(sdo, SDO_ABORT_BYTE, code);
}

static void take_address(struct sdo_server *sdo, const uint8_t *request)
{
    sdo->index = (uint16_t)le_get(request + 1, 2);
    sdo->sub = request[3];
}

abort_code sdo_open(struct sdo_server *sdo, const uint8_t *request, bool writing, struct problem *why)
{
    sdo_close(sdo);
    take_address(sdo, request);
    strbuf_clear(&sdo->data);
    sdo->offset = 0;
    sdo->toggle = false;
    sdo->sized = false;
    return access_find(sdo->node, sdo->index, sdo->sub, writing, &sdo->entry, why);
}

abort_code sdo_read_object(struct sdo_server *sdo, struct problem *why)
{
    struct value value;
    abort_code code = access_read(sdo->node, sdo->entry, &value, why);
    if (code)
        return code;
    uint8_t number[sizeof value.bits];
    le_put(number, sizeof number, value.bits);
    const struct type_info *type = type_info(sdo->entry->type);
    if (type->kind == KIND_BYTES)
        strbuf_add_bytes(&sdo->data, value.bytes, value.size);
    else
        strbuf_add_bytes(&sdo->data, number, type->size);
    return ABORT_NONE;
}

void sdo_answer_upload(struct sdo_server *sdo)
{
    const struct traits *traits = sdo->node->traits;
    size_t size = sdo->data.length;
    if (traits->sdo_segmented && (!size || size > SDO_EXPEDITED_BYTES)) {
        sdo->phase = SDO_UPLOADING;
        bool sized = !traits->sdo_unsized_segments;
        sdo_send_addressed(sdo, SDO_EITHER_UPLOAD | (sized ? SDO_SIZED : 0), sized ? (uint32_t)size : 0);
        return;
    }
    size = min_size(size, SDO_EXPEDITED_BYTES);
    size_t unused = traits->sdo_four_byte_replies ? 0 : SDO_EXPEDITED_BYTES - size;
    size_t sizing = traits->sdo_unsized_replies || !size ? 0 : unused << 2 | SDO_SIZED;
    sdo_send_addressed(sdo, (uint8_t)(SDO_EITHER_UPLOAD | SDO_EXPEDITED | sizing),
                       (uint32_t)le_get((const uint8_t *)sdo->data.data, size));
}

static abort_code initiate_upload(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(sdo, request, false, why);
    if (!code)
        code = sdo_read_object(sdo, why);
    if (!code)
        sdo_answer_upload(sdo);
    return code;
}

abort_code sdo_out_of_turn(const uint8_t *request, struct problem *why)
{
    return access_refuse(why, ABORT_COMMAND, "SDO command %02Xh belongs to no open transfer", request[0]);
}

/* Checks a segment's turn and toggle bit, and returns the toggle bit for the reply. */
static abort_code take_segment(struct sdo_server *sdo, const uint8_t *request, enum sdo_phase phase,
                               uint8_t *toggle, struct problem *why)
{
    *toggle = request[0] & SDO_TOGGLE && !faults_use(sdo->node, FAULT_BAD_TOGGLE) ? SDO_TOGGLE : 0;
    if (sdo->phase != phase)
        return sdo_out_of_turn(request, why);
    if (((request[0] & SDO_TOGGLE) != 0) != sdo->toggle)
        return access_refuse(why, ABORT_TOGGLE, "the next segment of %04Xh:%X needs the toggle bit %d",
                             sdo->index, sdo->sub, sdo->toggle);
    sdo->toggle = !sdo->toggle;
    return ABORT_NONE;
}

static abort_code upload_segment(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    uint8_t reply[FRAME_BYTES] = {0};
    abort_code code = take_segment(sdo, request, SDO_UPLOADING, &reply[0], why);
    if (code)
        return code;
    assert(sdo->offset <= sdo->data.length);
    size_t left = sdo->data.length - sdo->offset;
    size_t size = min_size(left, SDO_SEGMENT_BYTES);
    memcpy(reply + 1, strbuf_text(&sdo->data) + sdo->offset, size);
    sdo->offset += size;
    reply[0] |= (uint8_t)((SDO_SEGMENT_BYTES - size) << 1);
    if (size == left) {
        reply[0] |= SDO_LAST_SEGMENT;
        sdo_close(sdo);
    }
    sdo_send(sdo, reply);
    return ABORT_NONE;
}

static abort_code write_and_reply(struct sdo_server *sdo, const uint8_t *bytes, size_t size,
                                  const uint8_t reply[FRAME_BYTES], struct problem *why)
{
    struct node *node = sdo->node;
    const struct entry *entry = sdo->entry;
    struct value value = {.bytes = bytes, .size = size};
    if (!entry_holds_bytes(entry))
        value = (struct value){.bits = le_get(bytes, size)};
    sdo_close(sdo);
    struct write write = {.entry = entry, .bits = value.bits};
    if (!service_is_command(entry))
        write.duration = value.bits & entry->quick_bits ? entry->quick_time : entry->write_time;
    abort_code code = access_write(node, &write, &value, why);
    if (code)
        return code;
    node->sdo.writer = sdo;
    node->sdo.written_at = node->now;
    node->sdo.busy_until = after(node->now, write.duration);
    node->sdo.held_reply = reply_frame(sdo, reply);
    if (!storage_await(node, STORE_FOR_SDO))
        queue_reply(node, &node->sdo.held_reply);
    return ABORT_NONE;
}

void sdo_stored(struct node *node, bool durable)
{
    if (node->state == NMT_STOPPED)
        return;
    if (durable)
        queue_reply(node, &node->sdo.held_reply);
    else
        sdo_abort(node->sdo.writer, ABORT_NOT_STORED,
                  "its memory could not be written to the state directory");
}

abort_code sdo_announce_size(struct sdo_server *sdo, bool sized, uint32_t size, struct problem *why)
{
    sdo->sized = sized;
    sdo->size = size;
    return sized ? access_check_size(sdo->node, sdo->entry, size, why) : ABORT_NONE;
}

abort_code sdo_write_object(struct sdo_server *sdo, const uint8_t reply[FRAME_BYTES], struct problem *why)
{
    abort_code code = access_check_size(sdo->node, sdo->entry, sdo->data.length, why);
    if (code)
        return code;
    if (sdo->sized && sdo->data.length != sdo->size)
        return access_refuse(why, sdo->node->traits->sdo_size_abort,
                             "%zu bytes were announced for %04Xh:%X, but %zu came", sdo->size, sdo->index,
                             sdo->sub, sdo->data.length);
    return write_and_reply(sdo, (const uint8_t *)strbuf_text(&sdo->data), sdo->data.length, reply, why);
}

static abort_code download_expedited(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    const struct entry *entry = sdo->entry;
    size_t own = type_info(entry->type)->size;
    size_t size = SDO_EXPEDITED_BYTES;
    if (request[0] & SDO_SIZED)
        size -= request[0] >> 2 & 3U;
    else if (own && own < size)
        size = own;

    if (sdo->node->traits->sdo_four_byte_writes && size == SDO_EXPEDITED_BYTES && own && own < size) {
        /* A short negative number comes sign-extended; other surplus bits put the value out of range. */
        uint64_t bits = le_get(request + 4, size);
        if ((uint32_t)type_integer(entry->type, bits & type_mask(entry->type)) == bits)
            size = own;
    } else {
        abort_code code = access_check_size(sdo->node, entry, size, why);
        if (code)
            return code;
    }
    uint8_t reply[FRAME_BYTES];
    address_reply(sdo, SDO_REPLY_DOWNLOAD, 0, reply);
    return write_and_reply(sdo, request + 4, size, reply, why);
}

static abort_code initiate_download(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(sdo, request, true, why);
    if (!(request[0] & SDO_EXPEDITED) && !sdo->node->traits->sdo_segmented)
        return access_refuse(why, ABORT_COMMAND, "this device has no segmented SDO transfer");
    if (code)
        return code;
    if (request[0] & SDO_EXPEDITED)
        return download_expedited(sdo, request, why);
    code = sdo_announce_size(sdo, request[0] & SDO_SIZED, (uint32_t)le_get(request + 4, 4), why);
    if (code)
        return code;
    sdo->phase = SDO_DOWNLOADING;
    sdo_send_addressed(sdo, SDO_REPLY_DOWNLOAD, 0);
    return ABORT_NONE;
}

static abort_code download_segment(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    uint8_t reply[FRAME_BYTES] = {0};
    abort_code code = take_segment(sdo, request, SDO_DOWNLOADING, &reply[0], why);
    if (code)
        return code;
    reply[0] |= SDO_REPLY_SEGMENT_TAKEN;
    strbuf_add_bytes(&sdo->data, request + 1, SDO_SEGMENT_BYTES - (request[0] >> 1 & 7U));
    /* Too much data fails the same checks, without waiting for the end. */
    if (request[0] & SDO_LAST_SEGMENT || sdo->data.length > sdo_size_limit(sdo))
        return sdo_write_object(sdo, reply, why);
    sdo_send(sdo, reply);
    return ABORT_NONE;
}

size_t sdo_size_limit(const struct sdo_server *sdo)
{
    size_t own = type_info(sdo->entry->type)->size;
    return sdo->sized ? sdo->size : own ? own : VALUE_MAX_BYTES;
}

/* Whether the request names an object itself. If not, it belongs to the open transfer. */
static bool has_address(const struct sdo_server *sdo, const uint8_t *request)
{
    enum sdo_request command = request[0] >> 5;
    return sdo->phase == SDO_IDLE || (command != SDO_DOWNLOAD_SEGMENT && command != SDO_UPLOAD_SEGMENT &&
                                      sdo->phase <= SDO_DOWNLOADING);
}

const struct node_fault *sdo_use_fault(const struct sdo_server *sdo, const uint8_t *request,
                                       enum node_fault_kind kind)
{
    if (!sdo->node->faults)
        return NULL;
    uint32_t address = has_address(sdo, request) ? ADDRESS(le_get(request + 1, 2), request[3])
                                                 : ADDRESS(sdo->index, sdo->sub);
    struct node_fault *fault = faults_find(sdo->node, kind, address);
    /* A master that gives up sends an abort. That must not use up a count which is meant for its retries. */
    if (fault && request[0] != SDO_ABORT_BYTE)
        faults_count(sdo->node, fault);
    return fault;
}

abort_code sdo_serve(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    /* Within a block, byte 0 is a sequence number, and only 80h is not. */
    if (sdo->phase == SDO_BLOCK_DOWNLOADING && request[0] != SDO_ABORT_BYTE)
        return sdo_block_segment(sdo, request, why);
    enum sdo_request command = request[0] >> 5;
    if (command == SDO_ABORT) {
        sdo_close(sdo);
        return ABORT_NONE;
    }
    if (has_address(sdo, request))
        take_address(sdo, request);
    const struct node_fault *fault = sdo_use_fault(sdo, request, FAULT_SDO_ABORT);
    if (fault)
        return access_refuse(why, (abort_code)fault->amount, "%s is refused while the fault sdo-abort is set",
                             fault->options.address ? "an SDO request for this object" : "every SDO request");
    switch (command) {
    case SDO_INITIATE_UPLOAD:
        return initiate_upload(sdo, request, why);
    case SDO_UPLOAD_SEGMENT:
        return upload_segment(sdo, request, why);
    case SDO_INITIATE_DOWNLOAD:
        return initiate_download(sdo, request, why);
    case SDO_DOWNLOAD_SEGMENT:
        return download_segment(sdo, request, why);
    case SDO_BLOCK_UPLOAD:
    case SDO_BLOCK_DOWNLOAD:
        if (!sdo->node->traits->sdo_block)
            return access_refuse(why, ABORT_COMMAND, "this device has no SDO block transfer");
        return command == SDO_BLOCK_UPLOAD ? sdo_block_upload(sdo, request, why)
                                           : sdo_block_download(sdo, request, why);
    default:
        return access_refuse(why, ABORT_COMMAND, "%02Xh is no SDO command", request[0]);
    }
}
