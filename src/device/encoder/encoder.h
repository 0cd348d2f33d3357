/* The CiA 406 side of a node: it turns what a sensor sees into objects, and watches the limits. */
#pragma once

#include "can/controller.h"
#include "canopen/node.h"
#include "device/encoder/reading.h"
#include "plant/coupling.h"

struct encoder;

/* The encoder becomes the node's application. `mounting` is what the sensor sees while its shaft is at 0. */
struct encoder *encoder_new(const struct profile *profile, struct node *node, struct coupling *coupling,
                            turns mounting);
void encoder_free(struct encoder *encoder);

/* Does what node_recall() does, and also takes the items in which earlier versions kept the calibration. */
enum recall encoder_recall(struct encoder *encoder, const struct memory_item *item);

/*
 * Stores the right safety signatures and marks the configuration as valid, if the device has such objects.
 * Call it before the first power-on. Returns whether this replaces values that a master saved.
 */
bool encoder_arm_safety(struct encoder *encoder);

/* Switches the cams, and raises and clears the errors that the limits cause. It is next due at
 * encoder_deadline(). */
void encoder_run(struct encoder *encoder, nanos now);
/* After a write or a new motion, the deadline may lie in the past. */
nanos encoder_deadline(const struct encoder *encoder);
/* Loads what a reading needs into the processor's cache. */
void encoder_prefetch(const struct encoder *encoder);

/* When `entry` may next read differently through the passing of time alone; after `now`, or NEVER. */
nanos encoder_next_change(struct encoder *encoder, const struct entry *entry, nanos now);

/* Tells the encoder that its shaft has a new motion, its coupling a new fault, or its node has gone on or
 * off. */
void encoder_moved(struct encoder *encoder, nanos now);

/* Sets or clears a fault. `error` is an index into the profile's errors. */
void encoder_set_fault(struct encoder *encoder, nanos now, size_t error, bool active);
void encoder_wire_error(struct encoder *encoder, nanos now, enum wire_error error);

void encoder_reading(struct encoder *encoder, nanos now, struct reading *reading);
/* Fills in the LEDs that the device has, and returns their number. */
size_t encoder_leds(const struct encoder *encoder, struct led leds[LED_KINDS]);
