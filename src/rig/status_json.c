/* `status` for programs. man/encsimctl.1 lists the members. */
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/frame_faults.h"
#include "rig/program_faults.h"
#include "rig/rig_shaft.h"
#include "rig/status.h"
#include "rig/violations.h"

static json_t *text_or_null(const char *text)
{
    return json_text(text && *text ? text : NULL);
}

static json_t *microseconds(nanos time)
{
    return json_decimals((double)time / MICROSECOND, 1);
}

/* Takes the array over. An empty one is left out. */
static void add_unless_empty(json_t *object, const char *key, json_t *array)
{
    if (json_array_size(array))
        json_object_set(object, key, array);
    json_decref(array);
}

static void add_faults_and_violations(const struct bus *bus, json_t *object)
{
    json_t *faults = json_array();
    const struct frame_fault *fault;
    for (size_t i = 0; (fault = frame_faults_get(bus, i)); i++)
        json_array_append_new(faults, json_pack("{s:s, s:o, s:o}", "name", frame_fault_names[fault->kind],
                                                "argument", json_text(fault->argument), "times",
                                                fault->times ? json_integer(fault->times) : json_null()));
    add_unless_empty(object, "faults", faults);
    const struct violation *last = bus_last_violation(bus, RULE_ANY);
    if (last)
        json_object_set_new(object, "violations",
                            json_pack("{s:I, s:s, s:o}", "count",
                                      (json_int_t)bus_violation_count(bus, RULE_ANY), "rule",
                                      master_rule_info(last->rule)->name, "last", json_text(last->text)));
}

/* Adds the members that not every bus has. */
static void add_optional_members(struct bus *bus, json_t *object)
{
    const struct bus_health *health = bus_health(bus);
    if (*health->socketcand)
        json_object_set_new(object, "socketcand",
                            json_pack("{s:s, s:i}", "listen", health->socketcand, "clients",
                                      (int)health->socketcand_clients));
    struct wire_statistics wire;
    if (bus_wire_statistics(bus, &wire))
        json_object_set_new(object, "wire",
                            json_pack("{s:o, s:I, s:I}", "longest_wait_us", microseconds(wire.longest_wait),
                                      "replaced", (json_int_t)wire.replaced, "dropped",
                                      (json_int_t)wire.dropped));
}

static json_t *describe_bus(struct bus *bus, nanos now)
{
    const struct bus_health *health = bus_health(bus);
    struct bus_load load = bus_load(bus, now);
    json_t *dropped =
        json_pack("{s:I, s:I, s:I}", "output", (json_int_t)health->dropped_output, "input",
                  (json_int_t)health->dropped_input, "clients", (json_int_t)health->dropped_clients);
    json_t *object =
        json_pack("{s:o, s:o, s:o, s:o, s:i, s:i, s:o, s:I, s:I, s:o}", "name", json_text(bus_name(bus)),
                  "interface", text_or_null(health->interface), "link", text_or_null(health->link), "listen",
                  text_or_null(health->listen), "clients", (int)health->clients, "bitrate", (int)load.bitrate,
                  "load", json_decimals(load.fraction, 4), "frames", (json_int_t)load.frames,
                  "frames_per_second", (json_int_t)load.frames_per_second, "dropped", dropped);
    add_optional_members(bus, object);
    add_faults_and_violations(bus, object);
    return object;
}

static json_t *describe_shaft(const struct rig_shaft *shaft, nanos now)
{
    struct shaft *kinematics = rig_shaft_kinematics(shaft);
    return json_pack("{s:o, s:o, s:o, s:o, s:b, s:b}", "name", json_text(rig_shaft_name(shaft)),
                     "position_rev", json_digits(real_to_double(shaft_position(kinematics, now)), 17),
                     "speed_rpm", json_digits(real_to_double(shaft_speed(kinematics, now)) * 60, 9),
                     "lead_mm", json_digits(real_to_double(shaft_lead(kinematics)), 9), "stopped",
                     shaft_rests_at(kinematics) <= now, "following", rig_shaft_is_following(shaft));
}

json_t *status_json_faults(const struct device *device)
{
    json_t *faults = json_array();
    struct fault_listing fault;
    for (size_t i = 0; device_active_fault(device, i, &fault); i++)
        json_array_append_new(faults, json_pack("{s:o, s:o}", "name", json_text(fault.name), "argument",
                                                text_or_null(fault.argument)));
    return faults;
}

static json_t *describe_leds(const struct device *device)
{
    json_t *object = json_object();
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        json_object_set_new(object, profile_led_name(leds[i].kind),
                            json_string(leds_blink_pattern(leds[i].blink)->name));
    return object;
}

static json_t *describe_node(struct device *device, nanos now)
{
    const struct node *node = device_node(device);
    struct class_measure measure;
    bool is_measured = device_measure(device, now, &measure);
    json_t *object = json_pack("{s:o, s:o, s:o, s:o, s:s, s:i, s:i, s:i, s:o, s:o, s:o, s:o}", "name",
                               json_text(device_name(device)), "bus", json_text(bus_name(device_bus(device))),
                               "shaft", json_text(rig_shaft_name(device_shaft(device))), "device",
                               text_or_null(device_profile(device)->name), "state",
                               nmt_state_name(node_state(node)), "id", node_id(node), "bitrate",
                               (int)node_bitrate(node), "error_register", node_error_register(node),
                               "position", is_measured ? json_integer(measure.position) : json_null(),
                               "speed", is_measured ? json_integer(measure.speed) : json_null(), "leds",
                               describe_leds(device), "faults", status_json_faults(device));
    device_status_json(device, now, false, object);
    return object;
}

static json_t *describe_lateness(struct lateness lateness)
{
    return json_pack("{s:I, s:o, s:o, s:o, s:I}", "samples", (json_int_t)lateness.samples, "p50_us",
                     microseconds(lateness.median), "p99_us", microseconds(lateness.p99), "worst_us",
                     microseconds(lateness.worst), "missed_periods", (json_int_t)lateness.missed_periods);
}

void status_json(struct rig *rig, nanos now, struct strbuf *out)
{
    json_t *buses = json_array();
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        json_array_append_new(buses, describe_bus(rig_bus(rig, i), now));
    json_t *shafts = json_array();
    for (size_t i = 0; i < rig_shaft_count(rig); i++)
        json_array_append_new(shafts, describe_shaft(rig_shaft(rig, i), now));
    json_t *nodes = json_array();
    for (size_t i = 0; i < rig_device_count(rig); i++)
        json_array_append_new(nodes, describe_node(rig_device(rig, i), now));
    json_t *status =
        json_pack("{s:o, s:o, s:o, s:o, s:o}", "time", json_decimals((double)now / SECOND, 6), "buses", buses,
                  "shafts", shafts, "nodes", nodes, "lateness", describe_lateness(rig_lateness(rig)));
    json_t *faults = json_array();
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        if (program_has_fault(rig, fault))
            json_array_append_new(faults, json_string(program_fault_names[fault]));
    add_unless_empty(status, "program_faults", faults);
    json_append(out, status);
}
