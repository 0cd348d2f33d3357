/* The socketcand protocol in raw mode, from the server's side. Its messages stand in angle brackets. */
#pragma once

#include "base/nanos.h"
#include "can/frame.h"

#define SOCKETCAND_GREETING "< hi >"
#define SOCKETCAND_OK "< ok >"

enum {
    SOCKETCAND_MESSAGE_MAX = 4096, /* what a client may send between the brackets */
    SOCKETCAND_TEXT_MAX = 64,      /* room for a frame's message */
};

enum socketcand_mode {
    SOCKETCAND_NO_BUS,
    SOCKETCAND_BUS_OPEN, /* the client may send frames, but gets none */
    SOCKETCAND_RAW,
};

/* The state of one client's connection. It starts zeroed. */
struct socketcand {
    enum socketcand_mode mode;

    enum {
        SOCKETCAND_AT_START,
        SOCKETCAND_BETWEEN_MESSAGES,
        SOCKETCAND_IN_MESSAGE,
        SOCKETCAND_SKIPPING, /* over the rest of something that was refused */
        SOCKETCAND_ENDED,
    } place;
    size_t length;
    char message[SOCKETCAND_MESSAGE_MAX + 1];
};

struct socketcand_event {
    enum {
        SOCKETCAND_NOTHING, /* the message is not complete */
        SOCKETCAND_OPEN,    /* reply SOCKETCAND_OK if there is a bus named `text`, or else disconnect */
        SOCKETCAND_FRAME,   /* put `frame` on the bus */
        SOCKETCAND_DONE,    /* reply `text` */
        SOCKETCAND_REFUSED, /* reply with an error, for the reason in `text` */
        SOCKETCAND_FOREIGN, /* another protocol, which `text` names: disconnect. More input is ignored. */
    } kind;
    struct frame frame;
    const char *text; /* valid until the next read */
};

/* Reads up to the end of one message, and returns the number of bytes used: at least 1 unless `size` is 0. */
size_t socketcand_read(struct socketcand *session, const char *bytes, size_t size,
                       struct socketcand_event *event);

/*
 * Writes a frame's message, with no 0 byte, and returns its length. `time` counts from 1970. The protocol has
 * no message for a remote frame, so that gives 0.
 */
size_t socketcand_format(const struct frame *frame, nanos time, char text[SOCKETCAND_TEXT_MAX]);
