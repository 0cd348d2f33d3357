/* SDO block transfer, both ways: CiA 301 7.2.4.3.8 to 7.2.4.3.16. */
#include <string.h>

#include "canopen/sdo_transfer.h"

enum {
    BLOCK_MAX = 127,
};

static uint16_t data_crc(const struct sdo_server *sdo)
{
    return sdo->with_crc ? protocol_crc16((const uint8_t *)strbuf_text(&sdo->data), sdo->data.length) : 0;
}

static abort_code take_block_size(struct sdo_server *sdo, uint8_t size, struct problem *why)
{
    if (!size || size > BLOCK_MAX)
        return access_refuse(why, ABORT_BLOCK_SIZE, "a block has from 1 to %d segments, not %u", BLOCK_MAX,
                             size);
    sdo->block_size = size;
    return ABORT_NONE;
}

static abort_code initiate_upload(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(sdo, request, false, why);
    if (!code)
        code = take_block_size(sdo, request[4], why);
    if (!code)
        code = sdo_read_object(sdo, why);
    if (code)
        return code;
    uint8_t switch_threshold = request[5];
    if (switch_threshold && sdo->data.length <= switch_threshold) {
        sdo_answer_upload(sdo);
        return ABORT_NONE;
    }
    sdo->with_crc = request[0] & SDO_BLOCK_WITH_CRC;
    sdo->phase = SDO_BLOCK_UPLOAD_READY;
    sdo_send_addressed(sdo, SDO_BLOCK_SENDER | (sdo->with_crc ? SDO_BLOCK_WITH_CRC : 0) | SDO_BLOCK_SIZED,
                       (uint32_t)sdo->data.length);
    return ABORT_NONE;
}

static void send_block(struct sdo_server *sdo)
{
    sdo->phase = SDO_BLOCK_UPLOADING;
    sdo->sequence = 0;
    bool last = false;
    for (size_t offset = sdo->offset; !last && sdo->sequence < sdo->block_size; offset += SDO_SEGMENT_BYTES) {
        size_t left = sdo->data.length - offset;
        last = left <= SDO_SEGMENT_BYTES;
        uint8_t segment[FRAME_BYTES] = {(uint8_t)(++sdo->sequence | (last ? SDO_BLOCK_LAST_SEGMENT : 0))};
        memcpy(segment + 1, strbuf_text(&sdo->data) + offset, last ? left : SDO_SEGMENT_BYTES);
        sdo_send(sdo, segment);
    }
}

static abort_code confirm_block(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    if (request[1] > sdo->sequence)
        return access_refuse(why, ABORT_SEQUENCE, "segment %u was confirmed, but only %u were sent",
                             request[1], sdo->sequence);
    sdo->offset += (size_t)request[1] * SDO_SEGMENT_BYTES;
    if (!request[1] || sdo->offset < sdo->data.length) {
        abort_code code = take_block_size(sdo, request[2], why);
        if (!code)
            send_block(sdo);
        return code;
    }
    size_t unused = sdo->offset - sdo->data.length;
    uint8_t end[FRAME_BYTES] = {(uint8_t)(SDO_BLOCK_SENDER | unused << 2 | SDO_STEP_END)};
    le_put(end + 1, 2, data_crc(sdo));
    sdo->phase = SDO_BLOCK_UPLOAD_ENDING;
    sdo_send(sdo, end);
    return ABORT_NONE;
}

abort_code sdo_block_upload(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    enum sdo_block_step step = request[0] & 3;
    enum sdo_phase phase = sdo->phase;
    if (step == SDO_STEP_INITIATE)
        return initiate_upload(sdo, request, why);
    if (step == SDO_STEP_CONFIRM && phase == SDO_BLOCK_UPLOADING)
        return confirm_block(sdo, request, why);
    if (step == SDO_STEP_START && phase == SDO_BLOCK_UPLOAD_READY)
        send_block(sdo);
    else if (step == SDO_STEP_END && phase == SDO_BLOCK_UPLOAD_ENDING)
        sdo_close(sdo);
    else
        return sdo_out_of_turn(request, why);
    return ABORT_NONE;
}

static abort_code initiate_download(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    abort_code code = sdo_open(sdo, request, true, why);
    if (!code)
        code = sdo_announce_size(sdo, request[0] & SDO_BLOCK_SIZED, (uint32_t)le_get(request + 4, 4), why);
    if (code)
        return code;
    sdo->with_crc = request[0] & SDO_BLOCK_WITH_CRC;
    sdo->sequence = 0;
    sdo->phase = SDO_BLOCK_DOWNLOADING;
    sdo_send_addressed(sdo, SDO_BLOCK_RECEIVER | SDO_BLOCK_WITH_CRC, BLOCK_MAX);
    return ABORT_NONE;
}

abort_code sdo_block_segment(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    uint8_t number = request[0] & BLOCK_MAX;
    bool last = request[0] & SDO_BLOCK_LAST_SEGMENT;
    if (!number)
        return access_refuse(why, ABORT_SEQUENCE, "the segments of a block are numbered from 1");
    /* After a gap the rest is dropped, and the confirmation says where to go on. */
    if (number == sdo->sequence + 1) {
        if (sdo->data.length > sdo_size_limit(sdo))
            return access_refuse(why, sdo->node->traits->sdo_size_abort,
                                 "%04Xh:%X was sent more than %zu bytes", sdo->index, sdo->sub,
                                 sdo_size_limit(sdo));
        strbuf_add_bytes(&sdo->data, request + 1, SDO_SEGMENT_BYTES);
        sdo->sequence = number;
        if (last)
            sdo->phase = SDO_BLOCK_DOWNLOAD_ENDING;
    }
    if (last || number == BLOCK_MAX) {
        sdo_send(sdo, (const uint8_t[FRAME_BYTES]){SDO_BLOCK_RECEIVER | SDO_STEP_CONFIRM, sdo->sequence,
                                                   BLOCK_MAX});
        sdo->sequence = 0;
    }
    return ABORT_NONE;
}

abort_code sdo_block_download(struct sdo_server *sdo, const uint8_t *request, struct problem *why)
{
    if (!(request[0] & SDO_STEP_END))
        return initiate_download(sdo, request, why);
    if (sdo->phase != SDO_BLOCK_DOWNLOAD_ENDING)
        return sdo_out_of_turn(request, why);
    assert(sdo->data.length >= SDO_SEGMENT_BYTES);
    sdo->data.length -= request[0] >> 2 & 7U;
    if (sdo->with_crc && le_get(request + 1, 2) != data_crc(sdo))
        return access_refuse(why, ABORT_CRC, "the data for %04Xh:%X has the CRC %04Xh, not %04Xh", sdo->index,
                             sdo->sub, data_crc(sdo), (unsigned)le_get(request + 1, 2));
    return sdo_write_object(sdo, (const uint8_t[FRAME_BYTES]){SDO_BLOCK_RECEIVER | SDO_STEP_END}, why);
}
