/* A capture as a stream of frames in the rig's time, in constant memory. */
#pragma once

#include "base/report.h"
#include "formats/captures/format.h"

enum {
    CAPTURE_LOG_WINDOW = 4096,  /* how many frames it looks ahead, at most */
    CAPTURE_LOG_PAUSE_MS = 500, /* a pipe that is silent for this long ends the look-ahead */
};

/* A frame that is out of order by less than this counts as being of the same instant as the one before. */
#define CAPTURE_LOG_DISORDER (10 * MILLISECOND)
/* The same for a frame of another interface, which may have its own clock or be saved in batches. */
#define CAPTURE_LOG_INTERFACE_DISORDER SECOND
/* The time between two frames of a capture that has no times. */
#define CAPTURE_LOG_GAP (10 * MILLISECOND)

enum log_times {
    TIMES_GUESSED,
    TIMES_POWER_ON, /* seconds since the rig's start */
    TIMES_SHIFTED,  /* the first frame comes at 1 s */
    TIMES_DELTA,    /* likewise, and each time counts from the frame before */
};

bool capture_log_parse_times(const char *word, enum log_times *times, struct problem *problem);

struct capture_log;

/* The stream and the reporter, which may be NULL, must outlive the log. */
struct capture_log *capture_log_new(struct byte_stream *bytes, enum log_times times,
                                    const struct reporter *reporter);
void capture_log_free(struct capture_log *log);

/*
 * Shows frame `number` before the first capture_log_next(), with the time that the file gives. It returns
 * NULL beyond the end or the window. Unless it `may_wait`, it also does once a pipe has paused, since the
 * writer may be waiting for the nodes' answers.
 */
const struct capture_record *capture_log_peek(struct capture_log *log, size_t number, bool may_wait);

/* TEXT_LINE gives a frame, an error frame or a long frame, whose time is not before the last one's. */
enum text_step capture_log_next(struct capture_log *log, struct capture_record *record,
                                struct problem *problem);

/* Reports the format, how much was read and skipped, and whether the file was cut off. */
void capture_log_report(const struct capture_log *log);
/* Also counts candump's frames, and the error and long frames that a replay counts for each bus. */
void capture_log_report_in_full(const struct capture_log *log);
