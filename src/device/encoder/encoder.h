/* The class of CiA 406 encoders: it turns what a sensor sees into objects, and watches the limits. */
#pragma once

#include "device/class.h"
#include "device/encoder/reading.h"
#include "plant/coupling.h"

struct encoder;

const struct device_class *encoder_class(void);

void encoder_reading(struct encoder *encoder, nanos now, struct reading *reading);

/*
 * Stores the right safety signatures and marks the configuration as valid, if the device has such objects.
 * Call it before the first power-on. Returns whether this replaces values that a master saved.
 */
bool encoder_arm_safety(struct encoder *encoder);
