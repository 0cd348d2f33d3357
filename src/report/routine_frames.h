/* Separates the frames that show something new from those that only repeat. A report hides the repeats. */
#pragma once

#include "rig/rig.h"

struct routine_frames;

struct routine_frames *routine_frames_new(void);
/* NULL is allowed. */
void routine_frames_free(struct routine_frames *routine);

/*
 * Returns whether the frame only repeats. It must see every frame. A cyclic frame is new if it is the first
 * of its id, follows a long pause, has another length, or changes data that had been constant. A request, a
 * reply or an EMCY is new until it has come several times in quick succession.
 */
bool routine_frames_take(struct routine_frames *routine, const struct bus_event *event);
