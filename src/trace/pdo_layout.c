#include "trace/pdo_layout.h"

#include <math.h>

#include "rig/frame_field.h"

static bool is_next_byte(const struct channel *channel, size_t field, const struct pdo_value *value)
{
    const struct entry *entry = field < channel->field_count ? channel->fields[field].entry : NULL;
    return entry && entry->index == value->entry->index && entry->sub == value->width / 8 + 1 &&
           channel->fields[field].bits == 8;
}

bool pdo_layout_next(const struct device *device, const struct channel *channel, size_t *cursor,
                     struct pdo_value *value)
{
    while (*cursor < channel->field_count &&
           (!channel->fields[*cursor].entry || !channel->fields[*cursor].bits))
        ++*cursor;
    if (*cursor == channel->field_count)
        return false;
    const struct profile *profile = device_profile(device);
    const struct entry *entry = channel->fields[*cursor].entry;
    const struct class_role *role = class_role_of(profile, entry);
    *value = (struct pdo_value){.entry = entry, .role = role, .kind = type_info(entry->type)->kind};
    for (size_t i = 0; i < *cursor; i++)
        value->offset += channel->fields[i].bits;
    while (role->byte_of && is_next_byte(channel, *cursor, value)) {
        value->width += 8;
        ++*cursor;
    }
    value->is_split = value->width;
    if (value->is_split) {
        value->role = &profile->device_class->roles[role->byte_of];
        value->kind = KIND_SIGNED;
        value->is_inverted = role->flags & ROLE_IS_INVERTED;
        return true;
    }
    value->width = channel->fields[(*cursor)++].bits;
    if (value->kind == KIND_BYTES ||
        (value->kind == KIND_REAL && value->width != 8U * type_info(entry->type)->size))
        value->kind = KIND_UNSIGNED;
    return true;
}

void pdo_layout_name(const struct device *device, const struct pdo_value *value, struct strbuf *out)
{
    if (value->is_split)
        strbuf_addf(out, "Safe %s", value->role->name);
    else
        entry_format_name(device_profile(device)->dictionary, value->entry, out);
}

double pdo_layout_read(const struct pdo_value *value, const struct frame *frame)
{
    if (value->offset + value->width > 8U * frame->length)
        return NAN;
    uint64_t data = le_get(frame->data, frame->length);
    uint64_t bits = (value->is_inverted ? ~data : data) >> value->offset & UINT64_MAX >> (64 - value->width);
    if (value->kind == KIND_REAL)
        return real_to_double(frame_field_number(value->entry->type, bits));
    uint64_t sign = UINT64_C(1) << (value->width - 1);
    return value->kind == KIND_SIGNED ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}
