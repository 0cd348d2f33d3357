/* An encoder in words and as JSON. These are operations of its class, which device/class.h describes. */
#pragma once

#include "device/class.h"

bool encoder_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out);
void encoder_measure(void *state, nanos now, struct class_measure *measure);
void encoder_status_json(void *state, nanos now, bool for_panel, json_t *node);
