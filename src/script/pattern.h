/* Frames as cansend writes them, with a dot for any digit and a star for any rest. */
#pragma once

#include "rig/frame_pattern.h"
#include "script/parser.h"

bool pattern_parse(struct parser *parser, const char *word, struct frame_pattern *pattern);
/* Parses one definite frame. Here dots may separate the bytes, as they may for cansend. */
bool pattern_parse_frame(struct parser *parser, const char *word, struct bus **bus, struct frame *frame);

/* Whether this frame would match if the pattern ended in a star. */
bool pattern_lacks_star(const struct frame_pattern *pattern, const struct frame *frame);
