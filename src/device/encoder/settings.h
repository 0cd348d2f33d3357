/*
 * An encoder's parameters: the values in its dictionary, and the numbers that the arithmetic derives from
 * them. Whatever the dictionary holds, the derived numbers are usable.
 */
#pragma once

#include "device/encoder/encoder.h"

/* Bits of 6000h. */
enum {
    OPERATING_REVERSED = 1 << 0,
    OPERATING_SCALING = 1 << 2,
    OPERATING_REVERSED_LINEAR = 1 << 3,
};

/* The sensor as built. It is the profile's, unless --set corrects it. */
struct geometry {
    int64_t resolution;
    int64_t turn_count;
    uint32_t step_length;
    uint64_t length; /* of a linear device, in nm; 6005h:1 divides it again into steps */
};

/* How the position follows from the sensor's count, by the present settings. */
struct position_scale {
    bool reversed;
    bool endless;           /* the position goes on where the sensor's range ends */
    int64_t steps_per_turn; /* of a rotary device */
    int64_t lowest;
    int64_t span; /* a rotary position wraps after this many steps */
    int64_t zero; /* the raw position at the last calibration */
    int64_t shift;
};

/* Speed is `change * gain / divisor`, for the change of the count over `window`. */
struct tachometer {
    nanos window;
    double gain;
    double divisor;
};

/* Returns the value of the first entry with this role, or `absent` if the device has none. */
int64_t settings_get(const struct encoder *encoder, enum encoder_role role, int64_t absent);
/* Stores a value there without any check. It does nothing if the device lacks the role. */
void settings_put(struct encoder *encoder, enum encoder_role role, int64_t number);
/* Makes `number` the role's factory value, or the most that its object holds. */
void settings_put_factory(struct encoder *encoder, enum encoder_role role, int64_t number);

/* Returns the hidden value with this role that a channel of a multi-sensor device has, or NULL. */
const struct entry *settings_hidden(const struct encoder *encoder, enum encoder_role role, uint8_t channel);
/* Returns the scale of a channel. One that has no preset of its own shares that of the first. */
struct position_scale settings_channel_scale(const struct encoder *encoder, uint8_t channel);
/* Returns what the last preset added to a channel's position, which 6509h and 650Ch read. */
int64_t settings_preset_offset(const struct encoder *encoder, uint8_t channel);
/* Returns 6001h, or the sensor's resolution if that holds nothing usable. */
int64_t settings_steps_per_turn(const struct encoder *encoder);
/* Returns whether the position counts the other way, as bit 0 of 6000h asks. */
bool settings_code_sequence(const struct encoder *encoder);
/* Returns the limits of a work area. Areas are numbered from 0. */
struct work_area settings_work_area(const struct encoder *encoder, unsigned number);
/* Returns whether a linear device can count its length in such steps. */
bool settings_step_fits(const struct geometry *geometry, int64_t step_length);

/* Derives the scale, the tachometer, the areas and the cams again. Call it after any value has changed. */
void settings_changed(struct encoder *encoder);
/* Replaces the sensor. The caller follows it with settings_changed(). */
void settings_set_geometry(struct encoder *encoder, struct geometry geometry);

/* Refuses a written number that lies outside `low` to `high`. */
abort_code settings_check_within(const struct write *write, int64_t low, int64_t high, struct problem *why);

static inline int64_t settings_written_number(const struct write *write)
{
    return type_integer(write->entry->type, write->bits);
}
