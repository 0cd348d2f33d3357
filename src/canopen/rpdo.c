#include "canopen/rpdo.h"

#include "base/alloc.h"
#include "canopen/node_state.h"

void rpdo_init(struct node *node)
{
    for (const struct object *object = dictionary_next(node->dictionary, INDEX_RPDO - 1);
         object && object->index < INDEX_RPDO_MAPPING;
         object = dictionary_next(node->dictionary, object->index))
        ARRAY_APPEND(node->rpdos, node->rpdo_count)->pdo.index = object->index;
    rpdo_reset(node);
}

static void review_errors(struct node *node)
{
    bool too_short = false;
    bool overdue = false;
    for (size_t i = 0; i < node->rpdo_count; i++) {
        too_short |= node->rpdos[i].too_short;
        overdue |= node->rpdos[i].overdue;
    }
    emcy_set(node, ERROR_SOURCE_RPDO_LENGTH, too_short ? EMCY_PDO_TOO_SHORT : EMCY_NO_ERROR);
    emcy_set(node, ERROR_SOURCE_RPDO_TIMEOUT, overdue ? EMCY_RPDO_TIMEOUT : EMCY_NO_ERROR);
}

static void restart(const struct node *node, struct rpdo *rpdo, bool forget_errors)
{
    pdo_load(node, &rpdo->pdo);
    rpdo->buffered = false;
    rpdo->overdue_at = NEVER;
    if (forget_errors)
        rpdo->too_short = rpdo->overdue = false;
}

void rpdo_reset(struct node *node)
{
    for (size_t i = 0; i < node->rpdo_count; i++)
        restart(node, &node->rpdos[i], !node_is_up(node));
}

void rpdo_written(struct node *node, const struct entry *entry)
{
    for (size_t i = 0; i < node->rpdo_count; i++)
        if (pdo_is_described_by(&node->rpdos[i].pdo, entry))
            restart(node, &node->rpdos[i], true);
    review_errors(node);
}

static void unpack(struct node *node, const struct rpdo *rpdo, uint64_t data)
{
    const struct mapping *mapping = &rpdo->pdo.mapping;
    for (size_t i = 0; i < mapping->count; i++) {
        struct mapping_field field = mapping->fields[i];
        uint8_t bytes[FRAME_BYTES];
        le_put(bytes, sizeof bytes, data >> field.offset);
        struct value value = {
            .bits = data >> field.offset & field.mask, .bytes = bytes, .size = field.bits / 8U};
        struct problem why;
        struct write write = {.entry = field.entry, .bits = value.bits, .by_pdo = true};
        if (field.entry && access_write(node, &write, &value, &why))
            node_refuse(node, "RPDO%u: %s", rpdo->pdo.index - INDEX_RPDO + 1U, why.text);
    }
    if (node->application->rpdo_taken)
        node->application->rpdo_taken(node->application_context, node->now);
}

static void take(struct node *node, struct rpdo *rpdo, const struct frame *frame)
{
    const struct pdo *pdo = &rpdo->pdo;
    rpdo->too_short = frame->length < pdo->mapping.length;
    if (rpdo->too_short) {
        node_refuse(node, "RPDO%u of %u bytes is ignored: %u are mapped", pdo->index - INDEX_RPDO + 1U,
                    frame->length, pdo->mapping.length);
    } else if (pdo->type <= TRANSMIT_LAST_SYNC && sync_window_closed(node)) {
        node_refuse(node, "RPDO%u is discarded: it came after the SYNC window of %u us (1007h)",
                    pdo->index - INDEX_RPDO + 1U, values_u32_at(node, INDEX_SYNC_WINDOW, 0));
    } else {
        rpdo->overdue = false;
        rpdo->overdue_at = pdo->period ? after(node->now, pdo->period) : NEVER;
        rpdo->data = le_get(frame->data, frame->length);
        rpdo->buffered = pdo->type <= TRANSMIT_LAST_SYNC;
        if (!rpdo->buffered)
            unpack(node, rpdo, rpdo->data);
    }
    review_errors(node);
}

void rpdo_receive(struct node *node, const struct frame *frame)
{
    for (size_t i = 0; i < node->rpdo_count; i++) {
        struct rpdo *rpdo = &node->rpdos[i];
        if (rpdo->pdo.cob_id & COB_INVALID || frame->id != cob_frame_id(rpdo->pdo.cob_id))
            continue;
        if (pdo_is_live(node, &rpdo->pdo))
            take(node, rpdo, frame);
        else if (node->state != NMT_OPERATIONAL)
            node_refuse(node, "RPDO%u is taken only in Operational; node %u is %s",
                        rpdo->pdo.index - INDEX_RPDO + 1U, node->id, nmt_state_name(node->state));
    }
}

void rpdo_sync(struct node *node)
{
    for (size_t i = 0; i < node->rpdo_count; i++) {
        if (node->rpdos[i].buffered) {
            node->rpdos[i].buffered = false;
            unpack(node, &node->rpdos[i], node->rpdos[i].data);
        }
    }
}

void rpdo_run(struct node *node)
{
    for (size_t i = 0; i < node->rpdo_count; i++) {
        if (node->rpdos[i].overdue_at <= node->now) {
            node->rpdos[i].overdue_at = NEVER;
            node->rpdos[i].overdue = true;
            review_errors(node);
            node_lose_connection(node, LOST_RPDO);
        }
    }
}
