/* What a value of the command language is at one moment. */
#pragma once

#include "rig/last_frames.h"
#include "script/operand.h"

struct moment {
    struct rig *rig;
    nanos now;
    uint64_t frames_until; /* the serial number of the last frame that has happened; UINT64_MAX for all */
};

struct sample {
    enum data_type type;
    struct value value; /* unused for a shaft. Bytes are valid until the next write to the node. */
    struct real number; /* unused for bytes. For a shaft it is in turns, or turns a second. */
};

/* Reads one value of the operand's list. If there is none, it says why in `missing`, which may be NULL. */
bool sample_read(const struct operand *operand, size_t place, const struct moment *moment,
                 struct sample *sample, struct strbuf *missing);

/* Appends the value. A shaft's value gets its unit, which is a length if `is_linear`. */
void sample_format(const struct operand *operand, const struct sample *sample, bool is_linear,
                   struct strbuf *out);

/* The earliest time at which the value may differ, if no frame comes and nothing is done; or NEVER. */
nanos sample_next_change(const struct operand *operand, nanos now);

/* The latest frame of a value that lies in a frame. */
struct seen_frame sample_frame(const struct operand *operand, const struct moment *moment);
/* The first instant at which a signal's frame is older than its `timeout`; NEVER if it has none, or no frame.
 */
nanos sample_expiry(const struct operand *operand, const struct moment *moment);

/* Whether this frame, or something that happens in this node, can change the value. */
bool sample_depends_on_frame(const struct operand *operand, const struct bus *bus, const struct frame *frame);
bool sample_depends_on_node(const struct operand *operand, const struct device *device);
