/* The last frames of a test in words, for the report of its failure. */
#pragma once

#include "base/strbuf.h"
#include "rig/rig.h"

struct recent_frames;

/* It taps the rig until it is freed. */
struct recent_frames *recent_frames_new(struct rig *rig);
void recent_frames_free(struct recent_frames *recent);

/* The times of further frames count from `origin`. */
void recent_frames_clear(struct recent_frames *recent, nanos origin);
/* Appends a line for each, the oldest first. */
void recent_frames_format(const struct recent_frames *recent, struct strbuf *out);
