/* What a person sees of an encoder: its values and its LEDs. */
#pragma once

#include "device/encoder/profile.h"

enum {
    WORK_AREAS = 2,
    CAMS = 8, /* on each channel */
};

struct work_area {
    bool on;
    int64_t low;
    int64_t high;
};

struct cam_reading {
    bool enabled;
    bool inverted; /* its bit in 6302h */
    bool output;   /* its bit in 6300h, after polarity */
    int64_t low;
    int64_t high;
    int64_t hysteresis;
};

struct reading {
    int64_t position; /* as its position object reads */
    int64_t lowest;
    int64_t highest;
    double step; /* what a step of the position is, in degrees or millimetres; negative if it counts down */
    bool linear;
    int64_t speed;     /* as its speed object reads, or would */
    double speed_step; /* what a step of the speed is, in rpm or mm/s */
    struct work_area areas[WORK_AREAS];
    size_t cam_count; /* of the first channel; 0 if the device has no cams */
    struct cam_reading cams[CAMS];
};

enum blink {
    BLINK_OFF,
    BLINK_ON,
    BLINK_FLICKER,
    BLINK_FLICKER_OPPOSITE, /* lit while BLINK_FLICKER is dark */
    BLINK_FLASHING,
    BLINK_SINGLE_FLASH,
    BLINK_DOUBLE_FLASH,
    BLINK_FIRST_OF_THREE, /* at start-up, one after the other */
    BLINK_SECOND_OF_THREE,
    BLINK_THIRD_OF_THREE,
    BLINK_ONE_TO_FOUR,
    BLINK_FAST,
};

struct blink_pattern {
    const char *name;
    uint16_t milliseconds[4]; /* on, off, on, off; then again */
};

const struct blink_pattern *leds_blink_pattern(enum blink blink);

struct led {
    enum led_kind kind;
    const char *colour; /* "green", "red" or "yellow" */
    enum blink blink;
};
