/* What a frame is by the pre-defined connection set of CiA 301, for code that only watches a bus. */
#pragma once

#include "canopen/protocol.h"

enum {
    COB_TIME = 0x100,
    COB_TPDO1 = 0x180,
    COB_TPDO4 = 0x480,
    COB_NODE_BITS = 0x7F,   /* the part of an id that holds the node id */
    GUARDING_TOGGLE = 0x80, /* in a reply to node guarding */
};

/* Whether the id is `base` plus a node id. */
static inline bool cob_is_of_node(uint32_t id, uint32_t base)
{
    return id > base && id <= base + COB_NODE_BITS;
}

static inline bool cob_is_sdo(uint32_t id)
{
    return cob_is_of_node(id, COB_SDO_REQUEST) || cob_is_of_node(id, COB_SDO_REPLY);
}

static inline bool cob_is_lss(uint32_t id)
{
    return id == COB_LSS_REQUEST || id == COB_LSS_REPLY;
}

static inline bool cob_is_boot_up(const struct frame *frame)
{
    return cob_is_of_node(frame->id, COB_HEARTBEAT) && frame->length == 1 &&
           frame->data[0] == NMT_INITIALISING;
}
