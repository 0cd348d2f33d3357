/* The SGH10 family: a wire between end stops, calibrated by writing the preset. */
#include "device/encoder/families/family.h"

static void scale(const struct encoder *encoder, struct position_scale *scale)
{
    scale->reversed = settings_get(encoder, ENCODER_OPERATING, 0) & OPERATING_REVERSED_LINEAR;
    scale->shift = settings_get(encoder, ENCODER_PRESET, 0);
}

static void written(struct encoder *encoder, const struct write *write, nanos now)
{
    if (write->entry->application_role == ENCODER_PRESET)
        settings_put(encoder, ENCODER_ZERO, position_raw_for(encoder, write, now));
}

const struct family_rules *sgh10_rules(void)
{
    static const struct family_rules rules = {.scale = scale, .written = written};
    return &rules;
}
