/* The CiA 406 side of a node: it turns what a sensor sees into objects, and watches the limits. */
#pragma once

#include "can/controller.h"
#include "canopen/node.h"
#include "encoder/reading.h"
#include "motion/coupling.h"

struct encoder;

/* It becomes the node's application. `mounting` is what the sensor sees while its shaft is at 0. */
struct encoder *encoder_new(const struct profile *profile, struct node *node, struct coupling *coupling,
                            turns mounting);
void encoder_free(struct encoder *encoder);

/*
 * Before the first power-on: the right signatures and a valid configuration, where the device has them. Gives
 * whether a master had saved others.
 */
bool encoder_arm_safety(struct encoder *encoder);

/* Raises and clears the errors that the limits cause. It is next due at encoder_deadline(). */
void encoder_run(struct encoder *encoder, nanos now);
/* It may lie in the past, after a write or a new motion. */
nanos encoder_deadline(const struct encoder *encoder);

/* The shaft has a new motion, or the coupling a new fault. */
void encoder_moved(struct encoder *encoder, nanos now);

/* `error` is its place among the profile's errors. */
void encoder_set_fault(struct encoder *encoder, nanos now, size_t error, bool active);
void encoder_wire_error(struct encoder *encoder, nanos now, enum wire_error error);

void encoder_reading(struct encoder *encoder, nanos now, struct reading *reading);
/* Gives their number. */
size_t encoder_leds(const struct encoder *encoder, struct led leds[LED_KINDS]);
