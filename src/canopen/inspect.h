/* What can be seen of a node from outside, without changing it. */
#pragma once

#include "canopen/od/dictionary.h"
#include "canopen/protocol.h"

struct node;

const struct dictionary *node_dictionary(const struct node *node);
enum nmt_state node_state(const struct node *node);
/* The active id, which a master may have changed. */
uint8_t node_id(const struct node *node);
/* The active rate, in bit/s. */
uint32_t node_bitrate(const struct node *node);
uint8_t node_error_register(const struct node *node);
/*
 * Returns the time at which a boot-up or a delayed SDO reply that is under way will be sent, or 0 for none.
 */
nanos node_busy_until(const struct node *node);
/* Counts the requests from the bus that the node has refused or ignored. Resets do not clear it. */
uint64_t node_refusal_count(const struct node *node);
/* Counts the entries whose values a Reset Node would lose. */
size_t node_unsaved_count(const struct node *node);

/* These return an entry's factory value and its saved value. Bytes stay valid until the next write. */
struct value node_factory_value(const struct node *node, const struct entry *entry);
struct value node_saved_value(const struct node *node, const struct entry *entry);

enum channel_kind {
    CHANNEL_SYNC,
    CHANNEL_EMCY,
    CHANNEL_TPDO,
    CHANNEL_RPDO,
    CHANNEL_SRDO,
    CHANNEL_SRDO_INVERTED,
    CHANNEL_SDO_REQUEST, /* of a further server; number 2 is that of 1201h */
    CHANNEL_SDO_REPLY,
};

/* A use of a frame id that a master can change. */
struct channel {
    enum channel_kind kind;
    unsigned number; /* 1 for TPDO1 */
    uint32_t frame_id;
    bool transmits;
    nanos period; /* of the timer that sends it in Operational; 0 for none */
    uint8_t length;
    struct {
        const struct entry *entry; /* NULL for a dummy */
        uint8_t bits;
    } fields[FRAME_BYTES * 8];
    size_t field_count;
};

/* Walks the valid channels. Start with `*cursor` at 0; false at the end. */
bool node_next_channel(const struct node *node, size_t *cursor, struct channel *channel);
