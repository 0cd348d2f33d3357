/* What the files of the trace share. Each function appends to `out`. */
#pragma once

#include "base/strbuf.h"
#include "rig/device.h"

/* The node that a frame concerns. */
struct subject {
    struct device *device; /* NULL if it is not one of the rig's */
    uint8_t id;
    nanos time;
};

/* value.c */

/* "node 3", or "node 3 (hoist)". */
void trace_node(const struct subject *subject, struct strbuf *out);
void trace_name(const struct subject *subject, const struct entry *entry, struct strbuf *out);
/* "10 ms", "00000181h" or "4096 (90.00 deg)". */
void trace_value(const struct subject *subject, const struct entry *entry, const struct value *value,
                 struct strbuf *out);
/* A position or speed in steps, and in degrees, millimetres, rpm or mm/s. */
void trace_position(const struct subject *subject, int64_t steps, struct strbuf *out);
void trace_speed(const struct subject *subject, int64_t steps, struct strbuf *out);

/* pdo.c: a PDO or SRDO, or the request for one. */
void trace_pdo(const struct subject *subject, const struct channel *channel, const struct frame *frame,
               struct strbuf *out);

/* emcy.c */
void trace_emcy(const struct subject *subject, const struct frame *frame, struct strbuf *out);

/* lss.c */
void trace_lss_request(const struct frame *frame, struct strbuf *out);
void trace_lss_reply(const struct frame *frame, struct strbuf *out);

/* sdo.c */

enum {
    TRANSFER_SHOWN = 56, /* bytes of a long value */
};

/* What the frames of one SDO server have shown so far. Zeroed, no transfer is open. */
struct transfer_record {
    bool open;
    bool upload;
    bool in_block;        /* the side that has the data is sending numbered segments */
    uint8_t last_segment; /* the number of the one marked last; 0 before it */
    uint16_t index;
    uint8_t sub;
    size_t size;
    uint8_t data[TRANSFER_SHOWN];
};

void trace_sdo(const struct subject *subject, struct transfer_record *transfer, const struct frame *frame,
               bool from_client, struct strbuf *out);
