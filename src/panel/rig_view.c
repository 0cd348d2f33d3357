#include "panel/rig_view.h"

#include "rig/bus.h"
#include "rig/device.h"
#include "rig/rig_shaft.h"
#include "rig/status.h"
#include "rig/terminal.h"

static json_t *blink_layouts(void)
{
    json_t *blinks = json_array();
    for (enum blink blink = BLINK_OFF; blink <= BLINK_FAST; blink++) {
        const struct blink_pattern *pattern = leds_blink_pattern(blink);
        const uint16_t *times = pattern->milliseconds;
        json_array_append_new(blinks, json_pack("{ss s[iiii]}", "name", pattern->name, "milliseconds",
                                                times[0], times[1], times[2], times[3]));
    }
    return blinks;
}

static json_t *input_layouts(const struct device *device)
{
    const struct device_class *device_class = device_profile(device)->device_class;
    json_t *inputs = json_array();
    for (size_t i = 0; i < device_class->terminal_count; i++) {
        const struct class_terminal *kind = &device_class->terminals[i];
        unsigned count = kind->is_input ? device_channel_count(device, kind) : 0;
        if (!count)
            continue;
        json_t *channels = json_array();
        for (unsigned channel = 0; channel < count; channel++)
            json_array_append_new(channels, kind->names ? json_string(kind->names[channel])
                                                        : json_sprintf("%u", channel + 1));
        json_array_append_new(inputs, json_pack("{ss so sb}", "word", kind->word, "channels", channels,
                                                "boolean", kind->is_boolean));
    }
    return inputs;
}

static json_t *node_layout(const struct device *device)
{
    json_t *lights = json_array();
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        json_array_append_new(
            lights, json_pack("{ss ss}", "name", profile_led_name(leds[i].kind), "colour", leds[i].colour));
    json_t *node = json_object();
    json_object_set_new(node, "name", json_text(device_name(device)));
    json_object_set_new(node, "device", json_text(device_profile(device)->name));
    json_object_set_new(node, "bus", json_text(bus_name(device_bus(device))));
    json_object_set_new(node, "shaft", json_text(rig_shaft_name(device_shaft(device))));
    json_object_set_new(node, "gear", json_finite(real_to_double(device_gear(device))));
    json_object_set_new(node, "offset", json_finite(real_to_double(device_offset(device))));
    json_object_set_new(node, "leds", lights);
    json_object_set_new(node, "class", json_string(device_profile(device)->device_class->name));
    json_object_set_new(node, "inputs", input_layouts(device));
    return node;
}

static json_t *shaft_layout(const struct rig_shaft *shaft)
{
    double lead = real_to_double(shaft_lead(rig_shaft_kinematics(shaft)));
    return json_pack("{so so sb}", "name", json_text(rig_shaft_name(shaft)), "lead", json_finite(lead),
                     "hasLead", lead != SHAFT_DEFAULT_LEAD);
}

json_t *rig_view_layout(struct rig *rig)
{
    json_t *buses = json_array(), *shafts = json_array(), *nodes = json_array();
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        json_array_append_new(buses, json_pack("{so}", "name", json_text(bus_name(rig_bus(rig, i)))));
    for (size_t i = 0; i < rig_shaft_count(rig); i++)
        json_array_append_new(shafts, shaft_layout(rig_shaft(rig, i)));
    for (size_t i = 0; i < rig_device_count(rig); i++)
        json_array_append_new(nodes, node_layout(rig_device(rig, i)));
    return json_pack("{so so so so}", "blinks", blink_layouts(), "buses", buses, "shafts", shafts, "nodes",
                     nodes);
}

/* Gives NULL for a bus whose wire is not simulated. */
static json_t *wire_state(const struct bus *bus)
{
    struct wire_statistics wire;
    if (!bus_wire_statistics(bus, &wire))
        return NULL;
    return json_pack("{so sI sI}", "longestWait", json_real((double)wire.longest_wait / SECOND), "replaced",
                     (json_int_t)wire.replaced, "dropped", (json_int_t)wire.dropped);
}

static json_t *bus_state(struct bus *bus, nanos now)
{
    const char *link = bus_health(bus)->link;
    struct bus_load load = bus_load(bus, now);
    return json_pack("{ss sI so sI so*}", "link", link ? link : "up", "frames",
                     (json_int_t)load.frames_per_second, "load", json_decimals(load.fraction, 4), "bitrate",
                     (json_int_t)load.bitrate, "wire", wire_state(bus));
}

static json_t *shaft_state(const struct rig_shaft *shaft, nanos now)
{
    struct shaft *kinematics = rig_shaft_kinematics(shaft);
    const struct device *driver = rig_shaft_driver(shaft);
    return json_pack("{so sb so so sb}", "driver", json_text(driver ? device_name(driver) : NULL), "braked",
                     mechanics_brake_is_closed(rig_shaft_mechanics(shaft)), "position",
                     json_finite(real_to_double(shaft_position(kinematics, now))), "speed",
                     json_finite(real_to_double(shaft_speed(kinematics, now))), "following",
                     rig_shaft_is_following(shaft));
}

static json_t *node_state_of(struct device *device, nanos now)
{
    const struct node *node = device_node(device);
    json_t *blinks = json_array();
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        json_array_append_new(blinks, json_integer(leds[i].blink));
    json_t *state = json_pack("{ss si so so}", "state", nmt_state_name(node_state(node)), "id", node_id(node),
                              "blinks", blinks, "faults", status_json_faults(device));
    device_status_json(device, now, true, state);
    return state;
}

json_t *rig_view_state(struct rig *rig)
{
    nanos now = rig_now(rig);
    json_t *buses = json_array(), *shafts = json_array(), *nodes = json_array();
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        json_array_append_new(buses, bus_state(rig_bus(rig, i), now));
    for (size_t i = 0; i < rig_shaft_count(rig); i++)
        json_array_append_new(shafts, shaft_state(rig_shaft(rig, i), now));
    for (size_t i = 0; i < rig_device_count(rig); i++)
        json_array_append_new(nodes, node_state_of(rig_device(rig, i), now));
    return json_pack("{so so so so}", "time", json_decimals((double)now / SECOND, 6), "buses", buses,
                     "shafts", shafts, "nodes", nodes);
}

bool rig_view_is_still(struct rig *rig)
{
    for (size_t i = 0; i < rig_shaft_count(rig); i++)
        if (shaft_rests_at(rig_shaft_kinematics(rig_shaft(rig, i))) > rig_now(rig))
            return false;
    return rig_deadline(rig) > after(rig_now(rig), SECOND);
}
