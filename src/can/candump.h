/* Frames as candump writes them. */
#pragma once

#include "base/nanos.h"
#include "base/problem.h"
#include "can/frame.h"

enum {
    CANDUMP_INTERFACE_MAX = 32, /* characters in an interface's name */
    CANDUMP_FRAME_ROOM = 32,    /* the bytes that candump_put_frame() may write */
    CANDUMP_PREFIX_ROOM = 64,
    CANDUMP_LINE_ROOM = CANDUMP_PREFIX_ROOM + CANDUMP_FRAME_ROOM,
};

/* Writes cansend's notation, such as 601#40 or 701#R, with no 0 byte after it. Returns its end. */
char *candump_put_frame(char *out, const struct frame *frame);

/* The same as a string. It is returned by value, so that a call can be an argument of printf(). */
struct candump_text {
    char text[CANDUMP_FRAME_ROOM + 1];
};
struct candump_text candump_text(const struct frame *frame);

/* Writes the lines of one interface. It reuses the last line's prefix, since frames often share a time. */
struct candump_writer {
    char interface[CANDUMP_INTERFACE_MAX + 1];
    nanos time;
    nanos second;      /* the start of the second that `time` lies in */
    uint64_t fraction; /* its digits; to write them into `prefix` would slow down the copy of that */
    size_t fraction_at;
    size_t prefix_length;
    char prefix[CANDUMP_PREFIX_ROOM];
};

void candump_writer_init(struct candump_writer *writer, const char *interface);

/* Writes "(1.000000) can0 601#40\n", with no 0 byte after it. `time` is not negative. Gives its end. */
char *candump_put_line(struct candump_writer *writer, char *out, nanos time, const struct frame *frame);

enum candump_kind {
    CANDUMP_NOTHING, /* a blank line, a comment, or one of candump's own remarks */
    CANDUMP_FRAME,
    CANDUMP_ERROR_FRAME,
    CANDUMP_LONG_FRAME, /* CAN FD or CAN XL */
};

/* For CANDUMP_NOTHING only `kind` is valid. `frame` is valid only for CANDUMP_FRAME. */
struct candump_record {
    enum candump_kind kind;
    bool timed;  /* else the line has no time, and `time` is 0 */
    bool screen; /* it is in the screen format, whose times may be differences */
    nanos time;  /* a date counts from 1970, in no time zone */
    char interface[CANDUMP_INTERFACE_MAX + 1];
    struct frame frame;
};

/* Reads one line of the log format or of a screen format. The line ends in a 0 byte, not a newline. */
bool candump_parse(const char *line, struct candump_record *record, struct problem *problem);
