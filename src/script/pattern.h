/* Frames as cansend writes them, with a dot for any digit and a star for any rest. */
#pragma once

#include "script/parser.h"

struct frame_pattern {
    const char *text; /* as typed */
    struct bus *bus;  /* NULL for any */
    struct frame frame;
    uint32_t id_mask; /* the bits that must agree */
    uint8_t data_mask[FRAME_BYTES];
    bool may_be_longer;
};

bool pattern_parse(struct parser *parser, const char *word, struct frame_pattern *pattern);
/* Parses one definite frame. Here dots may separate the bytes, as they may for cansend. */
bool pattern_parse_frame(struct parser *parser, const char *word, struct bus **bus, struct frame *frame);

bool pattern_matches(const struct frame_pattern *pattern, const struct bus *bus, const struct frame *frame);
/* Whether only its further bytes keep this frame from matching. */
bool pattern_lacks_star(const struct frame_pattern *pattern, const struct frame *frame);
