#include "device/leds.h"

#include "device/errors.h"

const struct blink_pattern *leds_blink_pattern(enum blink blink)
{
    static const struct blink_pattern patterns[] = {
        [BLINK_OFF] = {"off", {0, 1000}},
        [BLINK_ON] = {"on", {1000, 0}},
        [BLINK_FLICKER] = {"flickering", {50, 50}},
        [BLINK_FLICKER_OPPOSITE] = {"flickering", {0, 50, 50, 0}},
        [BLINK_FLASHING] = {"flashing", {200, 200}},
        [BLINK_SINGLE_FLASH] = {"single-flash", {200, 1000}},
        [BLINK_DOUBLE_FLASH] = {"double-flash", {200, 200, 200, 1000}},
        [BLINK_FIRST_OF_THREE] = {"starting", {100, 200}},
        [BLINK_SECOND_OF_THREE] = {"starting", {0, 100, 100, 100}},
        [BLINK_THIRD_OF_THREE] = {"starting", {0, 200, 100, 0}},
        [BLINK_ONE_TO_FOUR] = {"blinking", {200, 800}},
        [BLINK_FAST] = {"fast-blinking", {100, 100}},
    };
    return &patterns[blink];
}

static enum blink run_led(const struct node *node)
{
    if (node_in_lss_configuration(node))
        return BLINK_FLICKER;
    switch (node_state(node)) {
    case NMT_OPERATIONAL:
        return BLINK_ON;
    case NMT_PREOPERATIONAL:
        return BLINK_FLASHING;
    case NMT_STOPPED:
        return BLINK_SINGLE_FLASH;
    default:
        return BLINK_OFF;
    }
}

static enum blink error_led(const struct node *node)
{
    enum controller_state state = node_controller(node).state;
    if (state == CONTROLLER_BUS_OFF)
        return BLINK_ON;
    if (node_in_lss_configuration(node))
        return BLINK_FLICKER_OPPOSITE;
    if (node_misses_partner(node))
        return BLINK_DOUBLE_FLASH;
    return state == CONTROLLER_ACTIVE ? BLINK_OFF : BLINK_SINGLE_FLASH;
}

static enum blink status_led(const struct node *node)
{
    switch (node_state(node)) {
    case NMT_OPERATIONAL:
        return BLINK_ON;
    case NMT_PREOPERATIONAL:
        return BLINK_ONE_TO_FOUR;
    case NMT_STOPPED:
        return BLINK_FAST;
    default:
        return BLINK_DOUBLE_FLASH;
    }
}

static struct led led(const struct error_state *errors, enum led_kind kind)
{
    switch (kind) {
    case LED_RUN:
        return (struct led){kind, "green", run_led(errors->node)};
    case LED_ERROR:
        return (struct led){kind, "red", error_led(errors->node)};
    case LED_OVERSPEED:
        return (struct led){kind, "yellow", errors_has_cause(errors, CAUSE_OVERSPEED) ? BLINK_ON : BLINK_OFF};
    case LED_POWER:
        return (struct led){kind, "green", BLINK_ON};
    default:
        return (struct led){kind, "yellow", status_led(errors->node)};
    }
}

size_t leds_read(const struct error_state *errors, struct led leds[LED_KINDS])
{
    for (size_t i = 0; i < errors->profile->led_count; i++) {
        leds[i] = led(errors, errors->profile->leds[i]);
        if (node_state(errors->node) == NMT_OFF)
            leds[i].blink = BLINK_OFF;
        else if (node_state(errors->node) == NMT_INITIALISING && leds[i].kind <= LED_OVERSPEED &&
                 !node_in_lss_configuration(errors->node) &&
                 node_controller(errors->node).state != CONTROLLER_BUS_OFF)
            leds[i].blink = (enum blink)(BLINK_FIRST_OF_THREE + leds[i].kind);
    }
    return errors->profile->led_count;
}
