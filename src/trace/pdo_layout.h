/* The values that a PDO or SRDO carries, for plots and for a DBC file. */
#pragma once

#include "rig/device.h"

struct pdo_value {
    const struct entry *entry;     /* of a value that is mapped byte by byte, that of its first byte */
    const struct class_role *role; /* of the whole value */
    unsigned offset;               /* in bits, like the width */
    unsigned width;
    enum type_kind kind;
    bool is_split; /* into bytes */
    bool is_inverted;
};

/* Walks the values, without the dummies. Start with `*cursor` at 0; false at the end. */
bool pdo_layout_next(const struct device *device, const struct channel *channel, size_t *cursor,
                     struct pdo_value *value);
/* Appends the name of its object, or for a split value the name of what the bytes make up. */
void pdo_layout_name(const struct device *device, const struct pdo_value *value, struct strbuf *out);
/* Gives NAN if the frame is too short. */
double pdo_layout_read(const struct pdo_value *value, const struct frame *frame);
