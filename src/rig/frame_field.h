/* A number that lies in a frame, low byte first. */
#pragma once

#include "base/real.h"
#include "canopen/od/value.h"
#include "rig/rig.h"

struct frame_field {
    uint32_t frame_id;
    enum data_type type; /* an integer or a real */
    uint8_t offset;
    bool has_mask;
    uint64_t mask;
};

/* How many bytes a frame must have to hold the field. */
unsigned frame_field_end(const struct frame_field *field);

/* The type of what frame_field_read() gives. Masked bits count as unsigned. */
enum data_type frame_field_type(const struct frame_field *field);

/* Returns false if the frame is too short. Its id is not looked at. */
bool frame_field_read(const struct frame_field *field, const struct frame *frame, uint64_t *bits);

/* The number that these bits of a numeric type stand for. It is exact for every integer. */
struct real frame_field_number(enum data_type type, uint64_t bits);

/* Appends an id as cansend takes it: three digits, or eight for a 29-bit id. */
void frame_field_format_id(uint32_t frame_id, struct strbuf *out);
