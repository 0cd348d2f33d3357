#include "rig/frame_field.h"

#include <inttypes.h>
#include <string.h>

unsigned frame_field_end(const struct frame_field *field)
{
    return (unsigned)field->offset + type_info(field->type)->size;
}

enum data_type frame_field_type(const struct frame_field *field)
{
    return field->has_mask ? TYPE_U64 : field->type;
}

bool frame_field_read(const struct frame_field *field, const struct frame *frame, uint64_t *bits)
{
    if (frame->length < frame_field_end(field))
        return false;
    *bits = le_get(frame->data + field->offset, type_info(field->type)->size);
    if (field->has_mask)
        *bits &= field->mask;
    return true;
}

struct real frame_field_number(enum data_type type, uint64_t bits)
{
    if (type == TYPE_REAL32) {
        float single;
        memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
        return real_of(single);
    }
    if (type == TYPE_REAL64) {
        double wide;
        memcpy(&wide, &bits, sizeof wide);
        return real_of(wide);
    }
    return type_info(type)->kind == KIND_SIGNED ? real_of_int(type_integer(type, bits))
                                                : real_of_unsigned(bits);
}

void frame_field_format_id(uint32_t frame_id, struct strbuf *out)
{
    strbuf_addf(out, "%0*" PRIX32, frame_id & FRAME_EXTENDED ? 8 : 3, frame_id & FRAME_EXTENDED_MASK);
}
