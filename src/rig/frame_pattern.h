/* A pattern that selects frames. script/pattern.h reads a pattern from a command. */
#pragma once

#include "rig/rig.h"

struct frame_pattern {
    const char *text; /* as typed */
    struct bus *bus;  /* NULL for any */
    struct frame frame;
    uint32_t id_mask; /* the bits that must agree */
    uint8_t data_mask[FRAME_BYTES];
    bool may_be_longer;
};

static inline bool pattern_matches(const struct frame_pattern *pattern, const struct bus *bus,
                                   const struct frame *frame)
{
    const struct frame *wanted = &pattern->frame;
    if ((frame->id ^ wanted->id) & pattern->id_mask || (pattern->bus && pattern->bus != bus) ||
        (pattern->may_be_longer ? frame->length < wanted->length : frame->length != wanted->length))
        return false;
    for (size_t i = 0; i < wanted->length; i++)
        if ((frame->data[i] ^ wanted->data[i]) & pattern->data_mask[i])
            return false;
    return true;
}
