/* What the LEDs show: CiA 303-3, and the devices' own. */
#pragma once

#include "device/profile.h"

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

/* Fills in the LEDs of the device that has these errors, and returns their number. */
size_t leds_read(const struct error_state *errors, struct led leds[LED_KINDS]);
