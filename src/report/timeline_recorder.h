/* Records a time line from a rig. It only listens and sets no timer, so it does not change the run. */
#pragma once

#include "report/timeline.h"
#include "script/script.h"

/* Each level costs more time, and includes those before it. */
enum timeline_detail {
    TIMELINE_STORY,  /* lines, faults, EMCYs, refusals, states, signals and the program's output */
    TIMELINE_FRAMES, /* every frame, without words */
    TIMELINE_FULL,   /* the frames' words, the objects in PDOs, and the shafts */
};

struct timeline_recorder;

/* It taps the rig until it is freed, but records only between _start() and _take(). */
struct timeline_recorder *timeline_recorder_new(struct rig *rig, enum timeline_detail detail);
/* NULL is allowed. */
void timeline_recorder_free(struct timeline_recorder *recorder);

/* Starts a new time line at the rig's present time. */
void timeline_recorder_start(struct timeline_recorder *recorder);
/* Ends the time line, which the caller must free. Returns NULL if none was started. */
struct timeline *timeline_recorder_take(struct timeline_recorder *recorder);

/* These add what does not pass through the rig, at its present time. */
void timeline_recorder_add(struct timeline_recorder *recorder, enum timeline_kind kind, const char *subject,
                           const char *text);
void timeline_recorder_add_line(struct timeline_recorder *recorder, const struct line_report *line);
