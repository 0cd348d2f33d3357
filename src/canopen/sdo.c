#include "canopen/sdo.h"

#include <string.h>

#include "base/minmax.h"
#include "canopen/sdo_transfer.h"

enum {
    SIZE_GIVEN = 0x01,
    EXPEDITED = 0x02,
    TOGGLE = 0x10,
    LAST_SEGMENT = 0x01,
    REPLY_SEGMENT_TAKEN = 0x20,
    REPLY_UPLOAD = 0x40,
    REPLY_DOWNLOAD = 0x60,
    REPLY_ABORT = 0x80,
    EXPEDITED_BYTES = 4,
};

static struct frame reply_frame(const struct node *node, const uint8_t reply[FRAME_BYTES])
{
    struct frame frame = {.id = COB_SDO_REPLY + node->id, .length = FRAME_BYTES};
    memcpy(frame.data, reply, FRAME_BYTES);
    return frame;
}

static void queue_reply(struct node *node, const struct frame *frame)
{
    send_queue_add(node, after(later(node->now, node->sdo.busy_until), node->faults.sdo_delay), frame,
                   QUEUED_SDO);
}

void sdo_send(struct node *node, const uint8_t reply[FRAME_BYTES])
{
    struct frame frame = reply_frame(node, reply);
    queue_reply(node, &frame);
}

static void address_reply(const struct sdo *sdo, uint8_t command, uint32_t data, uint8_t reply[FRAME_BYTES])
{
    le_put(reply, FRAME_BYTES,
           command | (uint64_t)sdo->index << 8 | (uint64_t)sdo->sub << 24 | (uint64_t)data << 32);
}

void sdo_send_addressed(struct node *node, uint8_t command, uint32_t data)
{
    uint8_t reply[FRAME_BYTES];
    address_reply(&node->sdo, command, data, reply);
    sdo_send(node, reply);
}

void sdo_close(struct node *node)
{
    node->sdo.phase = SDO_IDLE;
    node->sdo.timeout_at = NEVER;
}

void sdo_reset(struct node *node)
{
    sdo_close(node);
    node->sdo.busy_until = 0;
}

static void send_abort(struct node *node, abort_code code, const char *reason)
{
    node_refuse(node, "%s (SDO abort %08Xh)", reason, code);
    sdo_close(node);
    sdo_send_addressed(node, REPLY_ABORT, code);
}

static void take_address(struct sdo *sdo, const uint8_t *request)
{
    sdo->index = (uint16_t)le_get(request + 1, 2);
    sdo->sub = request[3];
}

abort_code sdo_open(struct node *node, const uint8_t *request, bool writing, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    sdo_close(node);
    take_address(sdo, request);
    strbuf_clear(&sdo->data);
    sdo->offset = 0;
    sdo->toggle = false;
    sdo->sized = false;
    return access_find(node, sdo->index, sdo->sub, writing, &sdo->entry, why);
}

abort_code sdo_read_object(struct node *node, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    struct value value;
    abort_code code = access_read(node, sdo->entry, &value, why);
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

void sdo_answer_upload(struct node *node)
{
    struct sdo *sdo = &node->sdo;
    size_t size = sdo->data.length;
    if (node->traits->sdo_segmented && (!size || size > EXPEDITED_BYTES)) {
        sdo->phase = SDO_UPLOADING;
        sdo_send_addressed(node, REPLY_UPLOAD | SIZE_GIVEN, (uint32_t)size);
        return;
    }
    size = min_size(size, EXPEDITED_BYTES);
    size_t sizing =
        node->traits->sdo_unsized_replies || !size ? 0 : (EXPEDITED_BYTES - size) << 2 | SIZE_GIVEN;
    sdo_send_addressed(node, (uint8_t)(REPLY_UPLOAD | EXPEDITED | sizing),
                       (uint32_t)le_get((const uint8_t *)sdo->data.data, size));
}

static abort_code initiate_upload(struct node *node, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(node, request, false, why);
    if (!code)
        code = sdo_read_object(node, why);
    if (!code)
        sdo_answer_upload(node);
    return code;
}

abort_code sdo_out_of_turn(const uint8_t *request, struct problem *why)
{
    return access_refuse(why, ABORT_COMMAND, "SDO command %02Xh belongs to no open transfer", request[0]);
}

/* Checks a segment's turn and toggle bit, and gives the toggle bit for the reply. */
static abort_code take_segment(struct node *node, const uint8_t *request, enum sdo_phase phase,
                               uint8_t *toggle, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    *toggle = node->faults.bad_toggle ? 0 : request[0] & TOGGLE;
    if (sdo->phase != phase)
        return sdo_out_of_turn(request, why);
    if (((request[0] & TOGGLE) != 0) != sdo->toggle)
        return access_refuse(why, ABORT_TOGGLE, "the next segment of %04Xh:%X needs the toggle bit %d",
                             sdo->index, sdo->sub, sdo->toggle);
    sdo->toggle = !sdo->toggle;
    return ABORT_NONE;
}

static abort_code upload_segment(struct node *node, const uint8_t *request, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    uint8_t reply[FRAME_BYTES] = {0};
    abort_code code = take_segment(node, request, SDO_UPLOADING, &reply[0], why);
    if (code)
        return code;
    assert(sdo->offset <= sdo->data.length);
    size_t left = sdo->data.length - sdo->offset;
    size_t size = min_size(left, SEGMENT_BYTES);
    memcpy(reply + 1, strbuf_text(&sdo->data) + sdo->offset, size);
    sdo->offset += size;
    reply[0] |= (uint8_t)((SEGMENT_BYTES - size) << 1);
    if (size == left) {
        reply[0] |= LAST_SEGMENT;
        sdo_close(node);
    }
    sdo_send(node, reply);
    return ABORT_NONE;
}

static abort_code write_and_reply(struct node *node, const uint8_t *bytes, size_t size,
                                  const uint8_t reply[FRAME_BYTES], struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    struct value value = {.bytes = bytes, .size = size};
    if (!entry_holds_bytes(sdo->entry))
        value = (struct value){.bits = le_get(bytes, size)};
    sdo_close(node);
    nanos duration = 0;
    abort_code code = access_write(node, sdo->entry, &value, &duration, why);
    if (code)
        return code;
    sdo->busy_until = after(node->now, duration);
    sdo->held_reply = reply_frame(node, reply);
    if (!storage_await(node, STORE_FOR_SDO))
        queue_reply(node, &sdo->held_reply);
    return ABORT_NONE;
}

void sdo_stored(struct node *node, bool durable)
{
    if (node->state == NMT_STOPPED)
        return;
    if (durable)
        queue_reply(node, &node->sdo.held_reply);
    else
        send_abort(node, ABORT_NOT_STORED, "its memory could not be written to the state directory");
}

abort_code sdo_announce_size(struct node *node, bool sized, uint32_t size, struct problem *why)
{
    node->sdo.sized = sized;
    node->sdo.size = size;
    return sized ? access_check_size(node, node->sdo.entry, size, why) : ABORT_NONE;
}

abort_code sdo_write_object(struct node *node, const uint8_t reply[FRAME_BYTES], struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    abort_code code = access_check_size(node, sdo->entry, sdo->data.length, why);
    if (code)
        return code;
    if (sdo->sized && sdo->data.length != sdo->size)
        return access_refuse(why, node->traits->sdo_size_abort,
                             "%zu bytes were announced for %04Xh:%X, but %zu came", sdo->size, sdo->index,
                             sdo->sub, sdo->data.length);
    return write_and_reply(node, (const uint8_t *)strbuf_text(&sdo->data), sdo->data.length, reply, why);
}

static abort_code download_expedited(struct node *node, const uint8_t *request, struct problem *why)
{
    const struct entry *entry = node->sdo.entry;
    size_t own = type_info(entry->type)->size;
    size_t size = EXPEDITED_BYTES;
    if (request[0] & SIZE_GIVEN)
        size -= request[0] >> 2 & 3U;
    else if (own && own < size)
        size = own;

    if (node->traits->sdo_four_byte_writes && size == EXPEDITED_BYTES && own && own < size) {
        /* A short negative number comes sign-extended; other surplus bits put the value out of range. */
        uint64_t bits = le_get(request + 4, size);
        if ((uint32_t)type_integer(entry->type, bits & type_mask(entry->type)) == bits)
            size = own;
    } else {
        abort_code code = access_check_size(node, entry, size, why);
        if (code)
            return code;
    }
    uint8_t reply[FRAME_BYTES];
    address_reply(&node->sdo, REPLY_DOWNLOAD, 0, reply);
    return write_and_reply(node, request + 4, size, reply, why);
}

static abort_code initiate_download(struct node *node, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(node, request, true, why);
    if (!(request[0] & EXPEDITED) && !node->traits->sdo_segmented)
        return access_refuse(why, ABORT_COMMAND, "this device has no segmented SDO transfer");
    if (code)
        return code;
    if (request[0] & EXPEDITED)
        return download_expedited(node, request, why);
    code = sdo_announce_size(node, request[0] & SIZE_GIVEN, (uint32_t)le_get(request + 4, 4), why);
    if (code)
        return code;
    node->sdo.phase = SDO_DOWNLOADING;
    sdo_send_addressed(node, REPLY_DOWNLOAD, 0);
    return ABORT_NONE;
}

static abort_code download_segment(struct node *node, const uint8_t *request, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    uint8_t reply[FRAME_BYTES] = {0};
    abort_code code = take_segment(node, request, SDO_DOWNLOADING, &reply[0], why);
    if (code)
        return code;
    reply[0] |= REPLY_SEGMENT_TAKEN;
    strbuf_add_bytes(&sdo->data, request + 1, SEGMENT_BYTES - (request[0] >> 1 & 7U));
    /* Too much data fails the same checks, without waiting for the end. */
    if (request[0] & LAST_SEGMENT || sdo->data.length > sdo_size_limit(sdo))
        return sdo_write_object(node, reply, why);
    sdo_send(node, reply);
    return ABORT_NONE;
}

size_t sdo_size_limit(const struct sdo *sdo)
{
    size_t own = type_info(sdo->entry->type)->size;
    return sdo->sized ? sdo->size : own ? own : VALUE_MAX_BYTES;
}

static abort_code serve(struct node *node, const uint8_t *request, struct problem *why)
{
    struct sdo *sdo = &node->sdo;
    /* Within a block, byte 0 is a sequence number, and only 80h is not. */
    if (sdo->phase == SDO_BLOCK_DOWNLOADING && request[0] != REPLY_ABORT)
        return sdo_block_segment(node, request, why);
    enum sdo_request command = request[0] >> 5;
    if (command == SDO_ABORT) {
        sdo_close(node);
        return ABORT_NONE;
    }
    if (sdo->phase == SDO_IDLE ||
        (command != SDO_DOWNLOAD_SEGMENT && command != SDO_UPLOAD_SEGMENT && sdo->phase <= SDO_DOWNLOADING))
        take_address(sdo, request);
    if (node->faults.sdo_abort)
        return access_refuse(why, node->faults.sdo_abort,
                             "every SDO request is refused while the fault sdo-abort is set");
    switch (command) {
    case SDO_INITIATE_UPLOAD:
        return initiate_upload(node, request, why);
    case SDO_UPLOAD_SEGMENT:
        return upload_segment(node, request, why);
    case SDO_INITIATE_DOWNLOAD:
        return initiate_download(node, request, why);
    case SDO_DOWNLOAD_SEGMENT:
        return download_segment(node, request, why);
    case SDO_BLOCK_UPLOAD:
    case SDO_BLOCK_DOWNLOAD:
        if (!node->traits->sdo_block)
            return access_refuse(why, ABORT_COMMAND, "this device has no SDO block transfer");
        return command == SDO_BLOCK_UPLOAD ? sdo_block_upload(node, request, why)
                                           : sdo_block_download(node, request, why);
    default:
        return access_refuse(why, ABORT_COMMAND, "%02Xh is no SDO command", request[0]);
    }
}

static bool ignores(struct node *node, const struct frame *request)
{
    if (node->state != NMT_OPERATIONAL && node->state != NMT_PREOPERATIONAL)
        node_refuse(node, "an SDO request gets no answer; node %u is %s", node->id,
                    nmt_state_name(node->state));
    else if (request->length < FRAME_BYTES)
        node_refuse(node, "an SDO request of %u bytes is ignored; it must have 8", request->length);
    else if (node->faults.sdo_drop)
        node_refuse(node, "an SDO request is ignored while the fault sdo-drop is set");
    else if (node->now < node->sdo.busy_until)
        node_refuse(node, "an SDO request is ignored while the write to %04Xh:%X is still being carried out",
                    node->sdo.index, node->sdo.sub);
    else
        return false;
    return true;
}

void sdo_receive(struct node *node, const struct frame *request)
{
    if (ignores(node, request))
        return;
    struct problem why;
    abort_code code = serve(node, request->data, &why);
    if (code)
        send_abort(node, code, why.text);
    else if (node->sdo.phase != SDO_IDLE && node->traits->sdo_timeout)
        node->sdo.timeout_at = after(after(node->now, node->faults.sdo_delay), node->traits->sdo_timeout);
}

void sdo_run(struct node *node)
{
    send_abort(node, ABORT_TIMEOUT, "the master did not go on with its SDO transfer in time");
}
