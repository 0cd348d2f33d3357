#include "script/sample.h"

#include "rig/time_limit.h"
#include "rig/violations.h"
#include "script/time_text.h"

static bool read_object(const struct operand *operand, struct device *device, nanos now, struct value *value,
                        struct strbuf *missing)
{
    struct problem why;
    if (!device_read(device, now, operand->address.index, operand->address.sub, value, &why))
        return true;
    if (missing)
        strbuf_addf(missing, "cannot be read: %s", why.text);
    return false;
}

struct seen_frame sample_frame(const struct operand *operand, const struct moment *moment)
{
    return last_frames_find(rig_last_frames(moment->rig), operand->bus, operand->field.frame_id,
                            moment->frames_until);
}

nanos sample_expiry(const struct operand *operand, const struct moment *moment)
{
    if (!operand->timeout)
        return NEVER;
    struct seen_frame seen = sample_frame(operand, moment);
    return seen.serial ? after(time_limit_end_from(moment->rig, seen.time, operand->timeout), 1) : NEVER;
}

static bool read_field(const struct operand *operand, const struct moment *moment, uint64_t *bits,
                       struct strbuf *missing)
{
    const struct frame_field *field = &operand->field;
    struct seen_frame seen = sample_frame(operand, moment);
    *bits = (uint64_t)(moment->now - seen.time);
    if (seen.serial && (operand->kind == OPERAND_FRAME_AGE || frame_field_read(field, &seen.frame, bits)))
        return true;
    if (!missing)
        return false;
    strbuf_add(missing, seen.serial ? "has no value: frame " : "has no value: no frame ");
    frame_field_format_id(field->frame_id, missing);
    if (seen.serial)
        strbuf_addf(missing, " is too short, with %u of %u bytes", seen.frame.length, frame_field_end(field));
    else
        strbuf_add(missing, " has come");
    return false;
}

bool sample_read(const struct operand *operand, size_t place, const struct moment *moment,
                 struct sample *sample, struct strbuf *missing)
{
    *sample = (struct sample){.type = operand_type(operand, place)};
    struct value *value = &sample->value;
    switch (operand->kind) {
    case OPERAND_POSITION:
        sample->number = shaft_position(rig_shaft_kinematics(operand->shaft), moment->now);
        return true;
    case OPERAND_SPEED:
        sample->number = shaft_speed(rig_shaft_kinematics(operand->shaft), moment->now);
        return true;
    case OPERAND_REFUSALS:
        value->bits = device_refusal_count(operand->nodes.items[place]);
        break;
    case OPERAND_VIOLATIONS:
        value->bits = bus_violation_count(operand->bus, operand->rule);
        break;
    case OPERAND_TERMINAL:
        value->bits =
            (uint64_t)device_read_terminal(operand->nodes.items[place], moment->now, operand->terminal);
        break;
    case OPERAND_UNSAVED:
        value->bits = node_unsaved_count(device_node(operand->nodes.items[place]));
        break;
    case OPERAND_OBJECT:
        if (!read_object(operand, operand->nodes.items[place], moment->now, value, missing))
            return false;
        break;
    case OPERAND_FRAME_COUNT:
        value->bits = sample_frame(operand, moment).count;
        break;
    case OPERAND_FRAME_AGE:
    case OPERAND_FIELD:
        if (!read_field(operand, moment, &value->bits, missing))
            return false;
        break;
    }
    if (operand->field.has_mask)
        value->bits &= operand->field.mask;
    if (type_info(sample->type)->kind != KIND_BYTES)
        sample->number = frame_field_number(sample->type, value->bits);
    return true;
}

/* Six decimals, without the zeros at their end. */
static void add_decimal(double number, struct strbuf *out)
{
    strbuf_addf(out, "%.6f", fabs(number) < 0.5e-6 ? 0 : number);
    while (out->data[out->length - 1] == '0')
        out->length--;
    out->length -= out->data[out->length - 1] == '.';
    out->data[out->length] = '\0';
}

void sample_format(const struct operand *operand, const struct sample *sample, bool is_linear,
                   struct strbuf *out)
{
    if (operand->kind == OPERAND_FRAME_AGE) {
        strbuf_add(out, time_text((nanos)sample->value.bits).text);
        return;
    }
    if (!operand_is_of_shaft(operand)) {
        value_format(sample->type, &sample->value, out);
        return;
    }
    bool is_speed = operand->kind == OPERAND_SPEED;
    double factor = is_linear  ? real_to_double(shaft_lead(rig_shaft_kinematics(operand->shaft)))
                    : is_speed ? 60
                               : 1;
    add_decimal(real_to_double(sample->number) * factor, out);
    strbuf_add(out, is_linear ? (is_speed ? " mm/s" : " mm") : is_speed ? " rpm" : " rev");
}

nanos sample_next_change(const struct operand *operand, nanos now)
{
    if (operand_is_of_shaft(operand)) {
        struct speed_bounds bounds = shaft_speed_bounds(rig_shaft_kinematics(operand->shaft), now, 0);
        bool is_steady = bounds.slowest == bounds.fastest && bounds.jitter == 0 &&
                         (operand->kind == OPERAND_SPEED || bounds.fastest == 0);
        return is_steady ? bounds.until : now + 1;
    }
    nanos change = operand->kind == OPERAND_FRAME_AGE ? now + 1 : NEVER;
    for (size_t i = 0; operand->kind == OPERAND_OBJECT && i < operand->nodes.count; i++) {
        struct device *device = operand->nodes.items[i];
        change = earlier(change, device_next_change(device, now, parser_entry(device, operand->address)));
    }
    return change;
}

bool sample_depends_on_frame(const struct operand *operand, const struct bus *bus, const struct frame *frame)
{
    return operand_is_of_frame(operand) && operand->field.frame_id == frame->id &&
           (!operand->bus || operand->bus == bus);
}

bool sample_depends_on_node(const struct operand *operand, const struct device *device)
{
    for (size_t i = 0; i < operand->nodes.count; i++)
        if (operand->nodes.items[i] == device)
            return true;
    return false;
}
