#include "canopen/inspect.h"

#include "canopen/node_state.h"

const struct dictionary *node_dictionary(const struct node *node)
{
    return node->dictionary;
}

enum nmt_state node_state(const struct node *node)
{
    return node->state;
}

uint8_t node_id(const struct node *node)
{
    return node->id;
}

uint32_t node_bitrate(const struct node *node)
{
    return node->controller.bitrate;
}

nanos node_busy_until(const struct node *node)
{
    nanos until = node->boot_at == NEVER ? 0 : node->boot_at;
    for (size_t i = 0; i < node->send_queue.count; i++)
        if (node->send_queue.frames[i].service == QUEUED_SDO)
            until = later(until, node->send_queue.frames[i].time);
    return until;
}

uint64_t node_refusal_count(const struct node *node)
{
    return node->refusal_count;
}

bool node_in_lss_configuration(const struct node *node)
{
    return node->lss.configuring;
}

bool node_misses_partner(const struct node *node)
{
    return node->guarding.expired || node->emcy.codes[ERROR_SOURCE_HEARTBEAT];
}

static bool describe(struct channel *channel, enum channel_kind kind, unsigned number, uint32_t cob_id,
                     const struct mapping *mapping)
{
    channel->kind = kind;
    channel->number = number;
    channel->frame_id = cob_frame_id(cob_id);
    channel->transmits = kind != CHANNEL_RPDO;
    channel->period = 0;
    channel->length = mapping ? mapping->length : 0;
    channel->field_count = mapping ? mapping->count : 0;
    for (size_t i = 0; i < channel->field_count; i++) {
        channel->fields[i].entry = mapping->fields[i].entry;
        channel->fields[i].bits = mapping->fields[i].bits;
    }
    return !(cob_id & COB_INVALID);
}

static bool describe_server(struct channel *channel, const struct sdo_server *sdo, bool is_reply)
{
    describe(channel, is_reply ? CHANNEL_SDO_REPLY : CHANNEL_SDO_REQUEST,
             sdo->parameters - INDEX_SDO_SERVER + 1U, 0, NULL);
    channel->frame_id = is_reply ? sdo->reply_id : sdo->request_id;
    channel->transmits = is_reply;
    channel->length = FRAME_BYTES;
    return sdo->valid;
}

/* Describes the channel with this number, and returns whether it is valid. */
static bool describe_numbered(const struct node *node, size_t number, struct channel *channel)
{
    if (number == 0) {
        describe(channel, CHANNEL_SYNC, 0, 0, NULL);
        channel->frame_id = node->sync.frame_id;
        channel->transmits = node->sync.period > 0;
        channel->period = node->sync.period;
        channel->length = node->sync.overflow ? 1 : 0;
        return true;
    }
    if (number == 1) {
        bool valid = describe(channel, CHANNEL_EMCY, 0, emcy_cob_id(node), NULL);
        channel->length = FRAME_BYTES;
        return valid;
    }
    number -= 2;
    if (number < node->tpdo_count) {
        const struct pdo *pdo = &node->tpdos[number].pdo;
        bool valid =
            describe(channel, CHANNEL_TPDO, pdo->index - INDEX_TPDO + 1U, pdo->cob_id, &pdo->mapping);
        channel->period = pdo->type >= TRANSMIT_MANUFACTURER_EVENT ? pdo->period : 0;
        return valid;
    }
    number -= node->tpdo_count;
    if (number < node->rpdo_count) {
        const struct pdo *pdo = &node->rpdos[number].pdo;
        return describe(channel, CHANNEL_RPDO, pdo->index - INDEX_RPDO + 1U, pdo->cob_id, &pdo->mapping);
    }
    number -= node->rpdo_count;
    if (number >= 2 * node->srdo_count)
        return describe_server(channel, &node->sdo.servers[1 + number / 2 - node->srdo_count], number % 2);
    const struct srdo *srdo = &node->srdos[number / 2];
    size_t half = number % 2;
    bool valid = describe(channel, half ? CHANNEL_SRDO_INVERTED : CHANNEL_SRDO, srdo->index - INDEX_SRDO + 1U,
                          srdo->cob_ids[half], &srdo->mappings[half]);
    channel->period = srdo->period;
    return valid && srdo->transmits;
}

bool node_next_channel(const struct node *node, size_t *cursor, struct channel *channel)
{
    size_t count =
        2 + node->tpdo_count + node->rpdo_count + 2 * (node->srdo_count + node->sdo.server_count - 1);
    while (node->id != NODE_ID_UNCONFIGURED && *cursor < count)
        if (describe_numbered(node, (*cursor)++, channel))
            return true;
    return false;
}
