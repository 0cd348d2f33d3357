/* The rules in which families of devices differ: how they scale, and what a write does. */
#pragma once

#include "device/encoder/state.h"

/* `permit` and `check` may be NULL. They and `written` are the hooks of struct application. */
struct family_rules {
    /* Adjusts `scale`, which starts as the whole range, unscaled, with the zero point filled in. */
    void (*scale)(const struct encoder *encoder, struct position_scale *scale);
    abort_code (*permit)(const struct encoder *encoder, const struct write *write, struct problem *why);
    abort_code (*check)(const struct encoder *encoder, const struct write *write, struct problem *why);
    /* While this runs, the scale is still the one from before the write. */
    void (*written)(struct encoder *encoder, const struct write *write, nanos now);
};

const struct family_rules *cia406_rules(void);
const struct family_rules *wv5800m_rules(void);
const struct family_rules *sgh10_rules(void);
const struct family_rules *wv58m_rules(void);
