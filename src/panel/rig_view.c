#include "panel/rig_view.h"

#include <inttypes.h>

#include "rig/axis.h"
#include "rig/bus.h"
#include "rig/device.h"
#include "rig/status.h"

/* Opens the next object of a list, with a first member that is text. */
static void begin_item(size_t number, const char *member, const char *text, struct strbuf *out)
{
    strbuf_add(out, number ? ",{\"" : "{\"");
    strbuf_add(out, member);
    strbuf_add(out, "\":");
    strbuf_add_json(out, text);
}

static void add_blinks(struct strbuf *out)
{
    strbuf_add(out, "\"blinks\":[");
    for (enum blink blink = BLINK_OFF; blink <= BLINK_FAST; blink++) {
        const struct blink_pattern *pattern = blink_pattern(blink);
        const uint16_t *times = pattern->milliseconds;
        begin_item(blink, "name", pattern->name, out);
        strbuf_addf(out, ",\"milliseconds\":[%u,%u,%u,%u]}", times[0], times[1], times[2], times[3]);
    }
    strbuf_add(out, "]");
}

static void add_node_layout(size_t number, const struct device *device, struct strbuf *out)
{
    begin_item(number, "name", device_name(device), out);
    strbuf_add(out, ",\"device\":");
    strbuf_add_json(out, device_profile(device)->name);
    strbuf_add(out, ",\"bus\":");
    strbuf_add_json(out, bus_name(device_bus(device)));
    strbuf_add(out, ",\"shaft\":");
    strbuf_add_json(out, axis_name(device_axis(device)));
    strbuf_addf(out, ",\"gear\":%.17g,\"offset\":%.17g,\"leds\":[", real_to_double(device_gear(device)),
                real_to_double(device_offset(device)));
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++) {
        begin_item(i, "name", led_name(leds[i].kind), out);
        strbuf_addf(out, ",\"colour\":\"%s\"}", leds[i].colour);
    }
    strbuf_add(out, "]}");
}

void rig_view_layout(struct rig *rig, struct strbuf *out)
{
    add_blinks(out);
    strbuf_add(out, ",\"buses\":[");
    for (size_t i = 0; i < rig_bus_count(rig); i++) {
        begin_item(i, "name", bus_name(rig_bus(rig, i)), out);
        strbuf_add(out, "}");
    }
    strbuf_add(out, "],\"shafts\":[");
    for (size_t i = 0; i < rig_axis_count(rig); i++) {
        const struct axis *axis = rig_axis(rig, i);
        begin_item(i, "name", axis_name(axis), out);
        strbuf_addf(out, ",\"lead\":%.17g}", real_to_double(shaft_lead(axis_shaft(axis))));
    }
    strbuf_add(out, "],\"nodes\":[");
    for (size_t i = 0; i < rig_device_count(rig); i++)
        add_node_layout(i, rig_device(rig, i), out);
    strbuf_add(out, "]");
}

static void add_bus_state(size_t number, struct bus *bus, nanos now, struct strbuf *out)
{
    const char *link = bus_health(bus)->link;
    struct bus_load load = bus_load(bus, now);
    begin_item(number, "link", link ? link : "up", out);
    strbuf_addf(out, ",\"frames\":%" PRIu64 ",\"load\":%.4f,\"bitrate\":%" PRIu32 "}", load.frames_per_second,
                load.fraction, load.bitrate);
}

/* JSON has no infinity. */
static double finite_or_zero(double value)
{
    return isfinite(value) ? value : 0;
}

static void add_shaft_state(size_t number, const struct axis *axis, nanos now, struct strbuf *out)
{
    strbuf_addf(out, "%s{\"position\":%.17g,\"speed\":%.9g,\"following\":%s}", number ? "," : "",
                finite_or_zero(real_to_double(shaft_position(axis_shaft(axis), now))),
                finite_or_zero(real_to_double(shaft_speed(axis_shaft(axis), now))),
                axis_is_following(axis) ? "true" : "false");
}

static void add_reading(const struct reading *reading, struct strbuf *out)
{
    strbuf_addf(out,
                ",\"reading\":{\"position\":%" PRId64 ",\"lowest\":%" PRId64 ",\"highest\":%" PRId64
                ",\"step\":%.15g,\"linear\":%s,\"speed\":%" PRId64 ",\"speedStep\":%.6g,\"areas\":[",
                reading->position, reading->lowest, reading->highest, finite_or_zero(reading->step),
                reading->linear ? "true" : "false", reading->speed, finite_or_zero(reading->speed_step));
    for (size_t i = 0, shown = 0; i < WORK_AREAS; i++)
        if (reading->areas[i].on)
            strbuf_addf(out, "%s{\"number\":%zu,\"low\":%" PRId64 ",\"high\":%" PRId64 "}",
                        shown++ ? "," : "", i + 1, reading->areas[i].low, reading->areas[i].high);
    strbuf_add(out, "]}");
}

static void add_node_state(size_t number, struct device *device, nanos now, struct strbuf *out)
{
    const struct node *node = device_node(device);
    begin_item(number, "state", nmt_state_name(node_state(node)), out);
    strbuf_addf(out, ",\"id\":%u,\"blinks\":[", node_id(node));
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        strbuf_addf(out, i ? ",%d" : "%d", leds[i].blink);
    strbuf_add(out, "]");
    strbuf_add(out, ",\"faults\":");
    json_append(out, status_json_faults(device));
    struct reading reading;
    if (device_reading(device, now, &reading))
        add_reading(&reading, out);
    strbuf_add(out, "}");
}

void rig_view_state(struct rig *rig, struct strbuf *out)
{
    nanos now = rig_now(rig);
    strbuf_addf(out, "\"time\":%.6f,\"buses\":[", (double)now / SECOND);
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        add_bus_state(i, rig_bus(rig, i), now, out);
    strbuf_add(out, "],\"shafts\":[");
    for (size_t i = 0; i < rig_axis_count(rig); i++)
        add_shaft_state(i, rig_axis(rig, i), now, out);
    strbuf_add(out, "],\"nodes\":[");
    for (size_t i = 0; i < rig_device_count(rig); i++)
        add_node_state(i, rig_device(rig, i), now, out);
    strbuf_add(out, "]");
}

bool rig_view_is_still(struct rig *rig)
{
    for (size_t i = 0; i < rig_axis_count(rig); i++)
        if (shaft_rests_at(axis_shaft(rig_axis(rig, i))) > rig_now(rig))
            return false;
    return rig_deadline(rig) > after(rig_now(rig), SECOND);
}
