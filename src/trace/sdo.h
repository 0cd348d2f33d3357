/* Describes SDO transfers (CiA 301 7.2.4). A long value is shown with the frame that completes it. */
#pragma once

#include "trace/value.h"

enum {
    TRANSFER_SHOWN = 56, /* bytes of a long value */
};

/* What the frames of one SDO server have shown so far. Zeroed, no transfer is open. */
struct trace_transfer {
    bool open;
    bool upload;
    bool in_block;        /* the side that has the data is sending numbered segments */
    uint8_t last_segment; /* the number of the one marked last; 0 before it */
    uint16_t index;
    uint8_t sub;
    size_t size;
    uint8_t data[TRANSFER_SHOWN];
};

/* It must see each frame of both sides once, in order, since it keeps `transfer` up to date. */
void trace_sdo(const struct trace_subject *subject, struct trace_transfer *transfer,
               const struct frame *frame, bool from_client, struct strbuf *out);
