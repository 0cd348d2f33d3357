/* The rules for the course of an SDO transfer, on each node's default server. */
#include <string.h>

#include "canopen/sdo_frame.h"
#include "rig/monitor/checks.h"

/* No master has a shorter time-out than this. */
#define SHORTEST_TIMEOUT (5 * MILLISECOND)
#define QUICK_RETRY (10 * MILLISECOND)

enum {
    QUICK_RETRIES_MAX = 50,
    SEQUENCE_BITS = 0x7F,
    STEP_BITS = 3,
};

bool monitor_overtakes_reply(const struct device *device, const struct wire_frame *sent)
{
    const struct sdo_record *sdo = &monitor_record(device)->sdo;
    uint64_t batch = device->rig->batch;
    return sdo->source == sent->source &&
           (sdo->is_open ||
            (sdo->is_answered && (sent->since < sdo->replied_at || (batch && batch == sdo->batch))));
}

static void note_failed_write(struct node_record *record, enum write_failure failure)
{
    record->sdo.has_failed = true;
    if (!record->sdo.is_write || record->failure)
        return;
    record->failure = failure;
    record->failed_address = record->sdo.address;
}

void monitor_close_request(struct node_record *record)
{
    record->sdo.is_open = false;
    note_failed_write(record, record->sdo.came_in_boot ? WRITE_LOST_IN_BOOT : WRITE_UNANSWERED);
}

static bool is_segment_of_block(struct sdo_record *sdo, const struct frame *request)
{
    uint8_t number = request->data[0] & SEQUENCE_BITS;
    if (request->data[0] == SDO_ABORT_BYTE ||
        (sdo->block == BLOCK_ABORTED && number != (sdo->request.data[0] & SEQUENCE_BITS) + 1))
        sdo->block = BLOCK_NONE;
    return sdo->block != BLOCK_NONE;
}

static void check_segment_of_block(struct subject subject, struct sdo_record *sdo)
{
    unsigned number = subject.frame->data[0] & SEQUENCE_BITS;
    if (sdo->block == BLOCK_SENDING && !sdo->was_ignored && number != sdo->sequence + 1U)
        monitor_report(subject, RULE_SDO_SEQUENCE, BY_STATE,
                       "sends node %s the segment %u of a block, where %u is next",
                       device_name(subject.device), number, sdo->sequence + 1U);
    sdo->sequence = (uint8_t)number;
    sdo->request = *subject.frame;
}

/* Compares a request, other than an abort, with the request before it. */
static void check_turn(struct subject subject, struct sdo_record *sdo, const struct wire_frame *sent)
{
    const char *name = device_name(subject.device);
    nanos gap = sent->since - sdo->sent_at;
    bool is_retry = memcmp(sdo->request.data, subject.frame->data, FRAME_BYTES) == 0;
    bool is_early = !sdo->was_ignored && monitor_overtakes_reply(subject.device, sent);
    /* A real clock shows two frames at one instant whenever this process is late. */
    bool is_certain = gap < SHORTEST_TIMEOUT && !is_retry && !monitor_was_held_up(subject.bus, sdo->sent_at);
    if (is_early && is_certain)
        monitor_report(subject, RULE_ONE_TRANSFER, BY_STATE,
                       "sends node %s an SDO request before the reply for %04Xh:%X has come", name,
                       sdo->address >> 8, sdo->address & 0xFF);
    else if (sdo->is_open && !sdo->was_ignored && sdo->source == sent->source)
        monitor_report(subject, RULE_ABORT_AFTER_TIMEOUT, BY_STATE,
                       "gets no reply from node %s for %04Xh:%X, and goes on without an abort", name,
                       sdo->address >> 8, sdo->address & 0xFF);
    if (sdo->has_bad_reply)
        monitor_report(subject, RULE_ABORT_BAD_REPLY, BY_STATE,
                       "gets a wrong reply from node %s for %04Xh:%X, and goes on without an abort", name,
                       sdo->address >> 8, sdo->address & 0xFF);
    sdo->retries = is_retry && gap < QUICK_RETRY && (sdo->is_open || sdo->has_failed) ? sdo->retries + 1 : 0;
    if (sdo->retries == QUICK_RETRIES_MAX)
        monitor_report(subject, RULE_RETRIES, BY_STATE,
                       "repeats a failed request to node %s %d times, with less than %d ms between them",
                       name, QUICK_RETRIES_MAX, (int)(QUICK_RETRY / MILLISECOND));
}

static void check_initiate(struct subject subject, struct sdo_record *sdo)
{
    const uint8_t *request = subject.frame->data;
    uint8_t specifier = request[0] & SDO_SPECIFIER;
    bool is_block_write = specifier == SDO_BLOCK_SENDER && !(request[0] & SDO_STEP_END);
    bool is_read =
        specifier == SDO_EITHER_UPLOAD || (specifier == SDO_BLOCK_RECEIVER && !(request[0] & STEP_BITS));
    if (!is_read && !is_block_write && specifier != SDO_REQUEST_DOWNLOAD)
        return;
    uint16_t index = (uint16_t)le_get(request + 1, 2);
    uint32_t value = (uint32_t)le_get(request + 4, 4);
    sdo->address = ADDRESS(index, request[3]);
    sdo->is_write = !is_read;
    sdo->is_save = sdo->is_write && index == INDEX_STORE && value == SIGNATURE_SAVE;
    bool is_sized = request[0] & (is_block_write ? SDO_BLOCK_SIZED : SDO_SIZED);
    if (!is_read && !is_block_write && request[0] & SDO_EXPEDITED)
        monitor_check_write(subject, index, request[3],
                            is_sized ? SDO_EXPEDITED_BYTES - (request[0] >> 2 & 3U) : 0, &value);
    else if (!is_read)
        monitor_check_write(subject, index, request[3], is_sized ? value : 0, NULL);
}

static bool needs_reply(uint8_t command)
{
    return (command & SDO_SPECIFIER) != SDO_BLOCK_RECEIVER || (command & STEP_BITS) != SDO_STEP_END;
}

void monitor_check_sdo_request(struct subject subject, const struct wire_frame *sent)
{
    const struct frame *request = subject.frame;
    struct node_record *record = monitor_record(subject.device);
    struct sdo_record *sdo = &record->sdo;
    enum nmt_state state = node_state(subject.device->node);
    record->is_asked_for = true;
    if (request->length != FRAME_BYTES) {
        monitor_report(subject, RULE_REQUEST_LENGTH, BY_FORM,
                       "sends node %s an SDO request of length %u, not 8", device_name(subject.device),
                       request->length);
        return;
    }
    if (is_segment_of_block(sdo, request)) {
        check_segment_of_block(subject, sdo);
        return;
    }
    bool is_abort = (request->data[0] & SDO_SPECIFIER) == SDO_ABORT_BYTE;
    if (!is_abort)
        check_turn(subject, sdo, sent);
    if (sdo->is_open)
        monitor_close_request(record);
    sdo->has_bad_reply = sdo->is_answered = false;
    if (is_abort)
        return;
    if (state == NMT_STOPPED)
        monitor_report(subject, RULE_NODE_STATE, BY_STATE,
                       "sends an SDO request to node %s, which is Stopped", device_name(subject.device));
    sdo->request = *request;
    sdo->source = sent->source;
    sdo->batch = subject.bus->rig->batch;
    sdo->sent_at = sent->since;
    sdo->is_open = needs_reply(request->data[0]);
    sdo->has_failed = false;
    sdo->was_ignored = state != NMT_OPERATIONAL && state != NMT_PREOPERATIONAL;
    sdo->came_in_boot = state == NMT_INITIALISING;
    check_initiate(subject, sdo);
}

/* The node has made the check already, and its abort code names the mistake. */
static void check_abort(struct subject subject, const struct sdo_record *sdo, abort_code code)
{
    unsigned index = sdo->address >> 8;
    const char *name = device_name(subject.device);
    if (code == ABORT_TOGGLE || code == ABORT_BLOCK_SIZE || code == ABORT_SEQUENCE || code == ABORT_CRC)
        monitor_report(subject, RULE_SDO_SEQUENCE, BY_STATE,
                       "breaks the SDO protocol with node %s at %04Xh:%X: %s", name, index,
                       sdo->address & 0xFF, abort_code_meaning(code));
    else if (sdo->is_write && monitor_is_mapping(index) && sdo->entry_exists &&
             (code == ABORT_NOT_MAPPABLE || code == ABORT_PDO_LENGTH || code == ABORT_NO_OBJECT))
        monitor_report(subject, RULE_PDO_SETTING, BY_STATE,
                       "gives node %s a mapping that it cannot take, at %04Xh:%X: %s", name, index,
                       sdo->address & 0xFF, abort_code_meaning(code));
}

static bool fits_request(uint8_t reply, uint8_t request)
{
    switch (request & SDO_SPECIFIER) {
    case SDO_REQUEST_DOWNLOAD:
        return (reply & SDO_SPECIFIER) == SDO_REPLY_DOWNLOAD;
    case SDO_EITHER_UPLOAD:
        return (reply & SDO_SPECIFIER) == SDO_EITHER_UPLOAD;
    case SDO_REQUEST_SEGMENT:
        return (reply & (SDO_SPECIFIER | SDO_TOGGLE)) == (request & SDO_TOGGLE);
    case 0: /* a segment of a download */
        return (reply & (SDO_SPECIFIER | SDO_TOGGLE)) == (SDO_REPLY_SEGMENT_TAKEN | (request & SDO_TOGGLE));
    default:
        return true;
    }
}

static void check_identity(const struct device *device, struct node_record *record, const struct frame *reply)
{
    uint32_t address = record->sdo.address;
    if (address != ADDRESS(INDEX_DEVICE_TYPE, 0) && address != ADDRESS(INDEX_IDENTITY, IDENTITY_VENDOR) &&
        address != ADDRESS(INDEX_IDENTITY, IDENTITY_PRODUCT))
        return;
    const struct entry *entry =
        dictionary_find(node_dictionary(device->node), (uint16_t)(address >> 8), (uint8_t)address);
    if (entry && reply->data[0] & SDO_EXPEDITED && record->is_disturbed)
        record->has_wrong_identity |=
            le_get(reply->data + 4, 4) != node_factory_value(device->node, entry).bits;
}

static void follow_block(struct sdo_record *sdo, const struct frame *reply)
{
    bool has_all = sdo->request.data[0] == (SDO_BLOCK_LAST_SEGMENT | reply->data[1]);
    if (reply->data[0] == SDO_ABORT_BYTE)
        sdo->block = BLOCK_ABORTED;
    else if (reply->data[0] == (SDO_BLOCK_RECEIVER | SDO_STEP_CONFIRM) && has_all)
        sdo->block = BLOCK_NONE;
    sdo->sequence = 0;
    sdo->is_answered = false;
}

static void note_success(const struct device *device, struct node_record *record, const struct frame *reply)
{
    struct sdo_record *sdo = &record->sdo;
    if ((sdo->request.data[0] & (SDO_SPECIFIER | SDO_STEP_END)) == SDO_BLOCK_SENDER) {
        sdo->block = BLOCK_SENDING;
        sdo->sequence = 0;
    }
    if (!sdo->is_write) {
        check_identity(device, record, reply);
        return;
    }
    if (record->failed_address == sdo->address)
        record->failure = WRITE_SUCCEEDED;
    record->lost_settings = false;
    record->has_unsaved_writes = !sdo->is_save && !device->profile->traits.stores_at_once;
    record->has_loaded_defaults |=
        sdo->address >> 8 == INDEX_RESTORE && device->profile->traits.restore != RESTORE_AT_ONCE;
}

void monitor_check_sdo_reply(const struct device *device, const struct frame *reply)
{
    struct node_record *record = monitor_record(device);
    struct sdo_record *sdo = &record->sdo;
    if (sdo->block != BLOCK_NONE)
        follow_block(sdo, reply);
    if (!sdo->is_open || !reply->length)
        return;
    sdo->is_open = sdo->was_ignored = false;
    sdo->is_answered = true;
    sdo->replied_at = device->rig->now;
    if (reply->data[0] == SDO_ABORT_BYTE) {
        note_failed_write(record, WRITE_REFUSED);
        check_abort((struct subject){device->bus, device, &sdo->request}, sdo,
                    (abort_code)le_get(reply->data + 4, 4));
    } else if (fits_request(reply->data[0], sdo->request.data[0])) {
        note_success(device, record, reply);
    } else {
        sdo->has_bad_reply = true;
    }
}
