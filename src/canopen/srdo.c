#include "canopen/srdo.h"

#include "base/alloc.h"
#include "canopen/node_state.h"
#include "canopen/signature.h"

enum {
    SRDO_DIRECTION = 1,
    SRDO_REFRESH_TIME = 2,
    SRDO_VALIDATION_TIME = 3,
    SRDO_COB_ID = 5,
    SRDO_INVERTED_COB_ID = 6,
    DIRECTION_TRANSMIT = 1,
};

static unsigned mapping_of(unsigned index)
{
    return index + (INDEX_SRDO_MAPPING - INDEX_SRDO);
}

static void cover_entry(const struct node *node, unsigned index, unsigned sub, struct strbuf *bytes)
{
    signature_add(bytes, values_find_integer(node, index, sub), values_u32_at(node, index, sub));
}

static void cover(const struct node *node, const void *context, uint8_t number, struct strbuf *bytes)
{
    (void)context;
    static const uint8_t parameters[] = {SRDO_DIRECTION, SRDO_REFRESH_TIME, SRDO_VALIDATION_TIME, SRDO_COB_ID,
                                         SRDO_INVERTED_COB_ID};
    unsigned index = INDEX_SRDO + number - 1U;
    for (size_t i = 0; i < COUNT_OF(parameters); i++)
        cover_entry(node, index, parameters[i], bytes);
    cover_entry(node, mapping_of(index), 0, bytes);
    for (unsigned sub = 1; sub <= (uint8_t)values_u32_at(node, mapping_of(index), 0); sub++) {
        strbuf_add_bytes(bytes, &(uint8_t){(uint8_t)sub}, 1);
        cover_entry(node, mapping_of(index), sub, bytes);
    }
}

const struct handshake *srdo_handshake(void)
{
    static const struct handshake handshake = {INDEX_SRDO_VALID, INDEX_SRDO_SIGNATURE, cover};
    return &handshake;
}

void srdo_init(struct node *node)
{
    for (const struct object *object = dictionary_next(node->dictionary, INDEX_SRDO - 1);
         object && object->index <= INDEX_SRDO_LAST;
         object = dictionary_next(node->dictionary, object->index))
        *ARRAY_APPEND(node->srdos, node->srdo_count) = (struct srdo){.index = object->index, .at = NEVER};
}

void srdo_configure(struct node *node)
{
    bool valid = node->srdo_count && handshake_review(srdo_handshake(), node, NULL);
    for (size_t i = 0; i < node->srdo_count; i++) {
        struct srdo *srdo = &node->srdos[i];
        for (unsigned half = 0; half < 2; half++) {
            srdo->cob_ids[half] = values_u32_at(node, srdo->index, SRDO_COB_ID + half);
            mapping_load(node, &srdo->mappings[half], mapping_of(srdo->index), 1 + half, 2);
        }
        srdo->transmits = values_u32_at(node, srdo->index, SRDO_DIRECTION) == DIRECTION_TRANSMIT &&
                          !((srdo->cob_ids[0] | srdo->cob_ids[1]) & COB_INVALID) && srdo->mappings[0].length;
        srdo->period =
            valid && srdo->transmits ? values_u32_at(node, srdo->index, SRDO_REFRESH_TIME) * MILLISECOND : 0;
        if (!srdo->period || node->state != NMT_OPERATIONAL)
            srdo->at = NEVER;
        else if (srdo->at == NEVER)
            srdo->at = after(node->now, srdo->period);
    }
    if (node->state != NMT_OPERATIONAL)
        send_queue_cancel(node, QUEUED_SRDO);
}

static void transmit(struct node *node, const struct srdo *srdo)
{
    struct frame frames[2];
    for (size_t half = 0; half < 2; half++) {
        frames[half] =
            (struct frame){.id = cob_frame_id(srdo->cob_ids[half]), .length = srdo->mappings[half].length};
        le_put(frames[half].data, FRAME_BYTES, mapping_pack(node, &srdo->mappings[half]));
    }
    if (faults_use(node, FAULT_SRDO_MISMATCH))
        frames[1].data[0] ^= 1;

    bool is_missing = faults_use(node, FAULT_SRDO_MISSING);
    const struct node_fault *late = is_missing ? NULL : faults_use(node, FAULT_SRDO_LATE);
    if (is_missing || (late && late->amount)) {
        node_send(node, &frames[0], TRAFFIC_CYCLIC);
        if (late)
            send_queue_add(node, after(node->now, late->amount), &frames[1], QUEUED_SRDO);
        return;
    }
    bool is_swapped = faults_use(node, FAULT_SRDO_ORDER);
    node_send(node, &frames[is_swapped], TRAFFIC_PAIR_FIRST);
    node_send(node, &frames[!is_swapped], TRAFFIC_PAIR_SECOND);
}

void srdo_run(struct node *node)
{
    for (size_t i = 0; i < node->srdo_count; i++) {
        struct srdo *srdo = &node->srdos[i];
        if (srdo->at <= node->now) {
            srdo->at = after(srdo->at, srdo->period);
            transmit(node, srdo);
        }
    }
}

uint64_t srdo_skip(struct node *node, nanos now)
{
    uint64_t missed = 0;
    for (size_t i = 0; i < node->srdo_count; i++)
        missed += node_skip_periods(&node->srdos[i].at, node->srdos[i].period, now);
    return missed;
}

void srdo_written(struct node *node, const struct entry *entry)
{
    (void)entry;
    srdo_configure(node);
}

abort_code srdo_check(const struct node *node, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    if (entry->index == INDEX_SRDO_VALID || entry->index == INDEX_SRDO_SIGNATURE)
        return handshake_check(srdo_handshake(), node, NULL, write, why);
    if (entry->index <= INDEX_SRDO_LAST && (entry->sub == SRDO_COB_ID || entry->sub == SRDO_INVERTED_COB_ID))
        return access_check_cob_id_form(node, write, false, why);
    return ABORT_NONE;
}
