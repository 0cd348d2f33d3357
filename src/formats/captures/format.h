/*
 * What a capture format has to provide. To add one, write its file, declare it below and list it in file.c.
 * A format knows nothing of gzip, text encodings, pipes or the rig's time.
 */
#pragma once

#include "can/candump.h"
#include "formats/text.h"

enum {
    CAPTURE_NO_CHANNEL = -1,
};

enum capture_kind {
    CAPTURE_NOTHING,   /* a blank line, a comment or a part of the header */
    CAPTURE_STATUS,    /* a status line, an event, or a packet of another protocol */
    CAPTURE_DUPLICATE, /* the looped-back copy of a frame that the capturing host sent */
    /* Only the kinds from here on have a time and an interface. */
    CAPTURE_FRAME,
    CAPTURE_ERROR_FRAME,
    CAPTURE_LONG_FRAME, /* CAN FD or CAN XL */
};

enum capture_clock {
    CAPTURE_TIMED,
    CAPTURE_UNTIMED,
    CAPTURE_TIME_OF_DAY,  /* the time starts again at midnight */
    CAPTURE_SCREEN_TIMED, /* candump's screen format, in which times and time differences look alike */
};

/* One line, packet or object of a capture. */
struct capture_record {
    enum capture_kind kind;
    enum capture_clock clock;
    bool starts_session; /* the program began to log again here, so the time may have started again */
    nanos time;
    unsigned line; /* in a binary format, the number of the packet or object, from 1 */
    int channel;   /* as the file numbers it, or CAPTURE_NO_CHANNEL */
    char interface[CANDUMP_INTERFACE_MAX + 1];
    struct frame frame; /* only for CAPTURE_FRAME */
};

/*
 * A text format has `recognises` and `parse`, and a binary one has `has_magic` and `read`. `state` starts as
 * `state_size` zero bytes. The record starts as an empty CAPTURE_FRAME on can0.
 */
struct capture_format {
    const char *name;
    size_t state_size;
    bool keeps_times; /* its times may count from the rig's power-on, as those that --log writes do */

    /* Whether the line shows this format. It is called for each line until one of the formats agrees. */
    bool (*recognises)(const char *line);
    bool has_title; /* any text may stand above that line */
    /*
     * Reads that line and each one after it, and may change it. The caller adds the line number to a problem.
     */
    bool (*parse)(void *state, char *line, struct capture_record *record, struct problem *problem);
    /* Whether the file lacks a closing line that it should have; may be NULL. */
    bool (*lacks_end)(const void *state);

    /* Whether a file that starts with these four bytes is in this format. */
    bool (*has_magic)(const uint8_t start[4]);
    /* Returns TEXT_LINE for a record. At a cut, it marks `bytes` and returns TEXT_END. */
    enum text_step (*read)(void *state, struct byte_stream *bytes, struct capture_record *record,
                           struct problem *problem);
    /* Frees what the state points to; may be NULL. */
    void (*release)(void *state);
};

extern const struct capture_format capture_busmaster;
extern const struct capture_format capture_candump;
extern const struct capture_format capture_canutils;
extern const struct capture_format capture_pcap;
extern const struct capture_format capture_peak;
extern const struct capture_format capture_python_can_text;
extern const struct capture_format capture_table;
extern const struct capture_format capture_vector_asc;
extern const struct capture_format capture_vector_blf;
