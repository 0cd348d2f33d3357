/* A candump log as a stream of frames in the rig's time, in constant memory. */
#pragma once

#include "base/report.h"
#include "can/candump.h"
#include "formats/text.h"

enum {
    CANDUMP_LOG_LINE_MAX = 4096,
    CANDUMP_LOG_WINDOW = 4096, /* how many frames it looks ahead, at most */
};

/* A frame that is out of order by less than this counts as being of the same instant as the one before. */
#define CANDUMP_LOG_DISORDER (10 * MILLISECOND)

enum log_times {
    TIMES_GUESSED,
    TIMES_POWER_ON, /* seconds since the rig's start */
    TIMES_SHIFTED,  /* the first frame comes at 1 s */
    TIMES_DELTA,    /* likewise, and each time counts from the frame before */
};

bool parse_log_times(const char *word, enum log_times *times, struct problem *problem);

struct candump_log;

/* The stream and the reporter, which may be NULL, must outlive it. */
struct candump_log *candump_log_new(struct text_stream *stream, enum log_times times,
                                    const struct reporter *reporter);
void candump_log_free(struct candump_log *log);

/* Before the first candump_log_next(): the interface of frame `number`, or NULL beyond the log or window. */
const char *candump_log_peek_interface(struct candump_log *log, size_t number);

/* TEXT_LINE gives a frame of any kind, whose time is not before the last one's. */
enum text_step candump_log_next(struct candump_log *log, struct candump_record *record,
                                struct problem *problem);
/* Where that frame stands. */
unsigned candump_log_line(const struct candump_log *log);
