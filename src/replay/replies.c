#include "replay/replies.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "can/candump.h"
#include "canopen/predefined.h"
#include "canopen/sdo_frame.h"
#include "trace/lss.h"
#include "trace/value.h"

enum {
    OPEN_MAX = 8,      /* requests that a master may have under way */
    REPLIES_MAX = 256, /* to one request; a block has 127 */
};

struct placed_frame {
    struct frame frame;
    unsigned line;
};

/* One request, and what each side has answered so far. */
struct exchange {
    struct placed_frame request;
    bool is_lenient;
    bool is_delivered;
    bool starts_transfer; /* the SDO request names its object */
    struct placed_frame *replies[SIDE_COUNT];
    size_t counts[SIDE_COUNT];
};

struct replies {
    enum reply_service service;
    struct device *device;
    struct suggestions *suggestions;
    struct findings *findings;
    struct exchange open[OPEN_MAX]; /* oldest first */
    size_t open_count;
    bool in_block_download; /* the master's frames are numbered segments */

    /* The SDO transfer that is being judged, and the value that the real device gives in it. */
    uint16_t index;
    uint8_t sub;
    bool is_write;
    bool differs;
    bool has_last_segment;
    struct strbuf value;

    /* A capture may start in the middle of the guarding, with the toggle bit either way. */
    bool knows_toggle;
    uint8_t toggle_offset;

    uint8_t lss_address[4][4]; /* by which the master last selected a node */
};

struct replies *replies_new(enum reply_service service, struct device *device,
                            struct suggestions *suggestions, struct findings *findings)
{
    struct replies *replies = xcalloc(1, sizeof *replies);
    replies->service = service;
    replies->device = device;
    replies->suggestions = suggestions;
    replies->findings = findings;
    return replies;
}

static void drop_oldest(struct replies *replies)
{
    for (enum compare_side side = 0; side < SIDE_COUNT; side++)
        free(replies->open[0].replies[side]);
    memmove(replies->open, replies->open + 1, --replies->open_count * sizeof *replies->open);
}

void replies_free(struct replies *replies)
{
    if (!replies)
        return;
    while (replies->open_count)
        drop_oldest(replies);
    strbuf_free(&replies->value);
    free(replies);
}

static const struct entry *entry_of(const struct replies *replies)
{
    return dictionary_find(node_dictionary(device_node(replies->device)), replies->index, replies->sub);
}

static bool follows_plant(const struct replies *replies)
{
    const struct entry *entry = entry_of(replies);
    return entry && class_role_of(device_profile(replies->device), entry)->flags & ROLE_FOLLOWS_PLANT;
}

static bool is_expedited_upload(const struct exchange *exchange, const struct frame *reply)
{
    return exchange->starts_transfer && (reply->data[0] & SDO_SPECIFIER) == SDO_EITHER_UPLOAD &&
           reply->data[0] & SDO_EXPEDITED;
}

static bool values_agree(const struct replies *replies, const struct frame *real,
                         const struct frame *simulated)
{
    const struct device_class *device_class = device_profile(replies->device)->device_class;
    return !device_class->values_agree ||
           device_class->values_agree(entry_of(replies), (uint32_t)le_get(real->data + 4, 4),
                                      (uint32_t)le_get(simulated->data + 4, 4));
}

static bool are_alike(struct replies *replies, const struct exchange *exchange, const struct frame *real,
                      const struct frame *simulated)
{
    size_t compared = real->length;
    if (real->length != simulated->length)
        return false;
    if (replies->service == REPLIES_GUARDING) {
        if (!replies->knows_toggle)
            replies->toggle_offset = (real->data[0] ^ simulated->data[0]) & GUARDING_TOGGLE;
        replies->knows_toggle = true;
        return exchange->is_lenient || (real->data[0] ^ replies->toggle_offset) == simulated->data[0];
    }
    if (replies->service == REPLIES_SDO && !replies->is_write && real->data[0] != SDO_ABORT_BYTE &&
        follows_plant(replies)) {
        if (is_expedited_upload(exchange, real))
            return memcmp(real->data, simulated->data, 4) == 0 && values_agree(replies, real, simulated);
        compared = exchange->starts_transfer ? compared : 1;
    }
    return memcmp(real->data, simulated->data, compared) == 0;
}

/* A reply that does not state its size has the object's. */
static size_t expedited_size(const struct entry *entry, const struct frame *reply)
{
    size_t size = entry ? type_info(entry->type)->size : 0;
    if (reply->data[0] & SDO_SIZED)
        return 4U - (reply->data[0] >> 2 & 3U);
    return size && size < 4 ? size : 4;
}

static void describe_sdo_reply(const struct replies *replies, const struct exchange *exchange,
                               const struct frame *reply, struct strbuf *out)
{
    const struct entry *entry = entry_of(replies);
    abort_code word = (abort_code)le_get(reply->data + 4, 4);
    size_t size = expedited_size(entry, reply);
    struct value value = {.bits = le_get(reply->data + 4, size), .bytes = reply->data + 4, .size = size};
    if (reply->data[0] == SDO_ABORT_BYTE)
        strbuf_addf(out, "abort %08" PRIX32 "h, %s", word,
                    abort_code_meaning(word) ? abort_code_meaning(word) : "unknown");
    else if (!exchange->starts_transfer)
        strbuf_add(out, replies->is_write ? "a confirmation" : "a segment");
    else if (replies->is_write)
        strbuf_add(out, "a confirmation");
    else if (!is_expedited_upload(exchange, reply))
        strbuf_addf(out, "%" PRIu32 " bytes", word);
    else if (entry && (entry_holds_bytes(entry) || size == type_info(entry->type)->size))
        trace_value(&(struct trace_subject){.device = replies->device}, entry, &value, out);
    else
        strbuf_addf(out, "%" PRIu64 " in %zu byte%s", value.bits, size, size == 1 ? "" : "s");
}

/* Writes a reply in words and as a frame, or "nothing". */
static void describe_reply(const struct replies *replies, const struct exchange *exchange,
                           const struct placed_frame *reply, struct strbuf *out)
{
    if (!reply) {
        strbuf_add(out, "nothing");
        return;
    }
    const struct frame *frame = &reply->frame;
    uint8_t state = frame->data[0] & (uint8_t)~GUARDING_TOGGLE;
    if (replies->service == REPLIES_LSS)
        trace_lss_reply(frame, out);
    else if (replies->service == REPLIES_SDO && frame->length == FRAME_BYTES)
        describe_sdo_reply(replies, exchange, frame, out);
    else if (replies->service == REPLIES_SDO || frame->length != 1)
        strbuf_addf(out, "a frame of %u bytes", frame->length);
    else if (state == NMT_STOPPED || state == NMT_OPERATIONAL || state == NMT_PREOPERATIONAL)
        strbuf_addf(out, "%s, toggle %d", nmt_state_name(state), frame->data[0] >= GUARDING_TOGGLE);
    else
        strbuf_add(out, "an unknown state");
    strbuf_addf(out, " [%s]", candump_text(frame).text);
}

/* Names a difference that the words for two replies to an SDO read do not show. Gives "" if there is none. */
static const char *hidden_difference(const struct replies *replies, const struct exchange *exchange,
                                     const struct frame *real, const struct frame *simulated)
{
    if (replies->is_write || real->length != FRAME_BYTES || !is_expedited_upload(exchange, real) ||
        !is_expedited_upload(exchange, simulated))
        return "";
    if ((real->data[0] ^ simulated->data[0]) & SDO_SIZED)
        return real->data[0] & SDO_SIZED ? "; only the device states the size"
                                         : "; only encsim states the size";
    size_t used = 4 + expedited_size(entry_of(replies), real);
    return memcmp(real->data, simulated->data, used) == 0 ? "; they differ only in unused bytes" : "";
}

static void report_difference(const struct replies *replies, const struct exchange *exchange,
                              const struct placed_frame *real, const struct placed_frame *simulated)
{
    struct strbuf text = {0};
    if (replies->service == REPLIES_LSS) {
        trace_lss_request(&exchange->request.frame, &text);
    } else if (replies->service == REPLIES_GUARDING) {
        strbuf_add(&text, "guarding");
    } else {
        strbuf_addf(&text, "SDO %s %04Xh:%X%s", replies->is_write ? "write" : "read", replies->index,
                    replies->sub, entry_of(replies) ? " " : "");
        if (entry_of(replies))
            trace_name(&(struct trace_subject){.device = replies->device}, entry_of(replies), &text);
    }
    strbuf_add(&text, ": the device answers ");
    describe_reply(replies, exchange, real, &text);
    strbuf_add(&text, "; encsim answers ");
    describe_reply(replies, exchange, simulated, &text);
    if (real && simulated)
        strbuf_add(&text, hidden_difference(replies, exchange, &real->frame, &simulated->frame));
    findings_add(replies->findings, real ? real->line : exchange->request.line, replies->device, text.data);
    strbuf_free(&text);
}

static void note_value(const struct replies *replies, const void *bytes, size_t size)
{
    if (!follows_plant(replies))
        suggestions_note_read(replies->suggestions, replies->index, replies->sub, bytes, size,
                              replies->differs);
}

/* Puts together the value that the real device gives, from one more of its replies. */
static void learn_from_sdo(struct replies *replies, const struct exchange *exchange,
                           const struct frame *reply)
{
    struct strbuf *value = &replies->value;
    uint8_t command = reply->data[0];
    if (reply->length != FRAME_BYTES || command == SDO_ABORT_BYTE || value->length > VALUE_MAX_BYTES)
        return;
    if (replies->is_write) {
        suggestions_note_write(replies->suggestions, replies->index, replies->sub);
    } else if (exchange->starts_transfer) {
        if (is_expedited_upload(exchange, reply) && le_get(reply->data + 1, 2) == replies->index)
            note_value(replies, reply->data + 4, expedited_size(entry_of(replies), reply));
    } else if ((exchange->request.frame.data[0] & SDO_SPECIFIER) == SDO_REQUEST_SEGMENT) {
        strbuf_add_bytes(value, reply->data + 1, SDO_SEGMENT_BYTES - (command >> 1 & 7U));
        if (command & SDO_LAST_SEGMENT)
            note_value(replies, strbuf_text(value), value->length);
    } else if (!replies->has_last_segment) {
        strbuf_add_bytes(value, reply->data + 1, SDO_SEGMENT_BYTES);
        replies->has_last_segment = command & SDO_BLOCK_LAST_SEGMENT;
    } else if ((command & SDO_SPECIFIER) == SDO_BLOCK_SENDER) {
        note_value(replies, strbuf_text(value), value->length - (command >> 2 & 7U));
    }
}

/* A device tells its identity when it is asked, and when it answers to being selected. */
static void learn_from_lss(struct replies *replies, const struct frame *reply)
{
    for (uint8_t part = 0; replies->suggestions && part < 4; part++) {
        if (reply->data[0] == LSS_SELECTED || reply->data[0] == LSS_INQUIRE_VENDOR + part)
            suggestions_note_read(replies->suggestions, INDEX_IDENTITY, IDENTITY_VENDOR + part,
                                  reply->data[0] == LSS_SELECTED ? replies->lss_address[part]
                                                                 : reply->data + 1,
                                  4, replies->differs);
    }
}

static void start_judging(struct replies *replies, const struct exchange *exchange)
{
    const uint8_t *request = exchange->request.frame.data;
    if (replies->service == REPLIES_LSS && request[0] >= LSS_SELECT_VENDOR && request[0] <= LSS_SELECT_SERIAL)
        memcpy(replies->lss_address[request[0] - LSS_SELECT_VENDOR], request + 1, 4);
    if (replies->service == REPLIES_SDO && !exchange->starts_transfer)
        return;
    replies->index = (uint16_t)le_get(request + 1, 2);
    replies->sub = request[3];
    replies->is_write = (request[0] & SDO_SPECIFIER) == SDO_REQUEST_DOWNLOAD ||
                        (request[0] & SDO_SPECIFIER) == SDO_BLOCK_SENDER;
    replies->differs = replies->has_last_segment = false;
    strbuf_clear(&replies->value);
}

static void judge_oldest(struct replies *replies)
{
    const struct exchange *exchange = &replies->open[0];
    start_judging(replies, exchange);
    for (size_t i = 0; i < max_size(exchange->counts[SIDE_REAL], exchange->counts[SIDE_SIMULATED]); i++) {
        const struct placed_frame *real =
            i < exchange->counts[SIDE_REAL] ? &exchange->replies[SIDE_REAL][i] : NULL;
        const struct placed_frame *simulated =
            i < exchange->counts[SIDE_SIMULATED] ? &exchange->replies[SIDE_SIMULATED][i] : NULL;
        bool matches = real && simulated && are_alike(replies, exchange, &real->frame, &simulated->frame);
        replies->findings->replies++;
        replies->findings->matching_replies += matches;
        replies->differs |= !matches;
        if (!matches)
            report_difference(replies, exchange, real, simulated);
        if (real && replies->service == REPLIES_SDO)
            learn_from_sdo(replies, exchange, &real->frame);
        else if (real && replies->service == REPLIES_LSS)
            learn_from_lss(replies, &real->frame);
    }
    drop_oldest(replies);
}

static bool starts_transfer(struct replies *replies, uint8_t command)
{
    if (replies->in_block_download) {
        replies->in_block_download = !(command & SDO_BLOCK_LAST_SEGMENT);
        return false;
    }
    int specifier = command & SDO_SPECIFIER;
    return specifier == SDO_REQUEST_DOWNLOAD || specifier == SDO_EITHER_UPLOAD ||
           (specifier == SDO_BLOCK_RECEIVER && !(command & 3)) ||
           (specifier == SDO_BLOCK_SENDER && !(command & 1));
}

void replies_note_request(struct replies *replies, const struct frame *request, unsigned line,
                          bool is_lenient)
{
    /* Once both sides have answered a request, nothing more comes for those before it. */
    size_t done = replies->open_count;
    while (done &&
           !(replies->open[done - 1].counts[SIDE_REAL] && replies->open[done - 1].counts[SIDE_SIMULATED]))
        done--;
    while (done--)
        judge_oldest(replies);
    if (replies->open_count == OPEN_MAX)
        judge_oldest(replies);
    replies->open[replies->open_count++] = (struct exchange){
        .request = {*request, line},
        .is_lenient = is_lenient,
        .starts_transfer = replies->service == REPLIES_SDO && starts_transfer(replies, request->data[0]),
    };
}

void replies_note_delivery(struct replies *replies)
{
    for (size_t i = 0; i < replies->open_count; i++) {
        if (!replies->open[i].is_delivered) {
            replies->open[i].is_delivered = true;
            return;
        }
    }
}

/* A reply belongs to the latest unanswered request for the object that it names, or else to the latest of
 * all. */
static struct exchange *find_exchange(struct replies *replies, enum compare_side side,
                                      const struct frame *reply)
{
    struct exchange *latest = NULL;
    for (size_t i = replies->open_count; i--;) {
        struct exchange *exchange = &replies->open[i];
        if (side == SIDE_SIMULATED && !exchange->is_delivered)
            continue;
        if (!latest && !exchange->starts_transfer && !exchange->counts[side] &&
            reply->data[0] != SDO_REPLY_DOWNLOAD)
            return exchange;
        if (exchange->starts_transfer && !exchange->counts[side] &&
            memcmp(exchange->request.frame.data + 1, reply->data + 1, 3) == 0)
            return exchange;
        latest = latest ? latest : exchange;
    }
    return latest;
}

void replies_note_reply(struct replies *replies, enum compare_side side, const struct frame *reply,
                        unsigned line)
{
    struct exchange *exchange = find_exchange(replies, side, reply);
    if (!exchange || exchange->counts[side] == REPLIES_MAX)
        return;
    /* Equal LSS replies of several nodes may or may not merge on the wire. */
    size_t count = exchange->counts[side];
    if (replies->service == REPLIES_LSS && count &&
        memcmp(exchange->replies[side][count - 1].frame.data, reply->data, FRAME_BYTES) == 0)
        return;
    *ARRAY_APPEND(exchange->replies[side], exchange->counts[side]) = (struct placed_frame){*reply, line};
    if (side == SIDE_REAL && exchange->starts_transfer)
        replies->in_block_download = (reply->data[0] & SDO_SPECIFIER) == SDO_BLOCK_RECEIVER;
}

void replies_note_boot(struct replies *replies)
{
    replies_finish(replies, 0);
    replies->in_block_download = false;
    replies->knows_toggle = true;
    replies->toggle_offset = 0;
}

void replies_finish(struct replies *replies, unsigned last_line)
{
    while (replies && replies->open_count) {
        if (replies->open[0].request.line == last_line)
            drop_oldest(replies);
        else
            judge_oldest(replies);
    }
}
