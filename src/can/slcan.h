/* SLCAN, Lawicel's ASCII protocol for serial CAN adapters, from the adapter's side. */
#pragma once

#include "base/nanos.h"
#include "can/frame.h"

enum {
    SLCAN_LINE_MAX = 4096, /* what a client may send without a line end */
    SLCAN_TEXT_MAX = 31,   /* the longest line that means something: a 29-bit frame with a time stamp */
};

enum slcan_channel {
    SLCAN_CLOSED,
    SLCAN_LISTENING,
    SLCAN_OPEN,
};

/* The state of one client's connection. It starts zeroed. */
struct slcan {
    enum slcan_channel channel;
    uint32_t bitrate; /* what the client has set, in bit/s; 0 if it has set none that is known */
    bool stamped;     /* the client wants time stamps */
    bool overrun;     /* the owner sets it when the client loses a frame; the F command reads and clears it */

    bool begun;
    bool foreign;
    size_t length; /* of the line so far, of which only the start is kept */
    char line[SLCAN_TEXT_MAX + 1];
};

struct slcan_event {
    enum {
        SLCAN_NOTHING, /* the line is not complete */
        SLCAN_FRAME,   /* put `frame` on the bus */
        SLCAN_DONE,    /* send `reply` */
        SLCAN_REFUSED, /* send `reply`; `reason` says why */
        SLCAN_FOREIGN, /* another protocol, which `reason` names: disconnect. Further input is ignored. */
    } kind;
    struct frame frame;
    const char *reply;
    const char *reason;
};

/* Reads up to the end of one line, and returns the number of bytes used: at least 1 unless `size` is 0. */
size_t slcan_read(struct slcan *slcan, const char *bytes, size_t size, struct slcan_event *event);

/* A frame's line, without its line end. */
bool slcan_parse_frame(const char *line, size_t length, struct frame *frame);

/* Writes a frame's line with its CR, and no 0 byte. Returns its length. */
size_t slcan_format(const struct frame *frame, char text[SLCAN_TEXT_MAX]);

/* Adds the time stamp to such a line, and returns its new length. */
size_t slcan_stamp(char text[SLCAN_TEXT_MAX], size_t length, nanos time);
