/* `status` for programs. man/encsimctl.1 lists the members. */
#include <inttypes.h>

#include "rig/axis.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/status.h"

static void add_text(struct strbuf *out, const char *before, const char *text)
{
    strbuf_add(out, before);
    if (text && *text)
        strbuf_add_json(out, text);
    else
        strbuf_add(out, "null");
}

static void add_bus(struct bus *bus, nanos now, struct strbuf *out)
{
    const struct bus_health *health = bus_health(bus);
    struct bus_load load = bus_load(bus, now);
    add_text(out, "{\"name\":", bus_name(bus));
    add_text(out, ",\"interface\":", health->interface);
    add_text(out, ",\"link\":", health->link);
    add_text(out, ",\"listen\":", health->listen);
    strbuf_addf(out,
                ",\"clients\":%u,\"bitrate\":%" PRIu32 ",\"load\":%.4f,\"frames\":%" PRIu64
                ",\"frames_per_second\":%" PRIu64 ",\"dropped\":{\"output\":%" PRIu64 ",\"input\":%" PRIu64
                ",\"clients\":%" PRIu64 "}}",
                health->clients, load.bitrate, load.fraction, load.frames, load.frames_per_second,
                health->dropped_output, health->dropped_input, health->dropped_clients);
}

static void add_shaft(const struct axis *axis, nanos now, struct strbuf *out)
{
    struct shaft *shaft = axis_shaft(axis);
    add_text(out, "{\"name\":", axis_name(axis));
    strbuf_addf(
        out, ",\"position_rev\":%.17g,\"speed_rpm\":%.9g,\"lead_mm\":%.9g,\"stopped\":%s,\"following\":%s}",
        real_to_double(shaft_position(shaft, now)), real_to_double(real_scale(shaft_speed(shaft, now), 60)),
        real_to_double(shaft_lead(shaft)), shaft_rests_at(shaft) <= now ? "true" : "false",
        axis_is_following(axis) ? "true" : "false");
}

void status_json_faults(const struct device *device, struct strbuf *out)
{
    strbuf_add(out, ",\"faults\":[");
    for (size_t i = 0, shown = 0, count = device_fault_count(device); i < count; i++) {
        const char *argument = device_fault_argument(device, i);
        if (!argument)
            continue;
        add_text(out, shown++ ? ",{\"name\":" : "{\"name\":", device_fault_info(device, i).name);
        add_text(out, ",\"argument\":", argument);
        strbuf_add(out, "}");
    }
    strbuf_add(out, "]");
}

static void add_node(struct device *device, nanos now, struct strbuf *out)
{
    const struct node *node = device_node(device);
    add_text(out, "{\"name\":", device_name(device));
    add_text(out, ",\"bus\":", bus_name(device_bus(device)));
    add_text(out, ",\"shaft\":", axis_name(device_axis(device)));
    add_text(out, ",\"device\":", device_profile(device)->name);
    add_text(out, ",\"state\":", nmt_state_name(node_state(node)));
    strbuf_addf(out, ",\"id\":%u,\"bitrate\":%" PRIu32 ",\"error_register\":%u", node_id(node),
                node_bitrate(node), node_error_register(node));
    struct reading reading;
    if (device_reading(device, now, &reading))
        strbuf_addf(out, ",\"position\":%" PRId64 ",\"speed\":%" PRId64, reading.position, reading.speed);
    else
        strbuf_add(out, ",\"position\":null,\"speed\":null");
    strbuf_add(out, ",\"leds\":{");
    struct led leds[LED_KINDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        strbuf_addf(out, "%s\"%s\":\"%s\"", i ? "," : "", led_name(leds[i].kind),
                    blink_pattern(leds[i].blink)->name);
    strbuf_add(out, "}");
    status_json_faults(device, out);
    strbuf_add(out, "}");
}

void status_json(struct rig *rig, nanos now, struct strbuf *out)
{
    strbuf_addf(out, "{\"time\":%.6f,\"buses\":[", (double)now / SECOND);
    for (size_t i = 0; i < rig_bus_count(rig); i++) {
        strbuf_add(out, i ? "," : "");
        add_bus(rig_bus(rig, i), now, out);
    }
    strbuf_add(out, "],\"shafts\":[");
    for (size_t i = 0; i < rig_axis_count(rig); i++) {
        strbuf_add(out, i ? "," : "");
        add_shaft(rig_axis(rig, i), now, out);
    }
    strbuf_add(out, "],\"nodes\":[");
    for (size_t i = 0; i < rig_device_count(rig); i++) {
        strbuf_add(out, i ? "," : "");
        add_node(rig_device(rig, i), now, out);
    }
    struct lateness lateness = rig_lateness(rig);
    strbuf_addf(out,
                "],\"lateness\":{\"samples\":%" PRIu64 ",\"p50_us\":%.1f,\"p99_us\":%.1f,\"worst_us\":%.1f,"
                "\"missed_periods\":%" PRIu64 "}}",
                lateness.samples, (double)lateness.median / MICROSECOND, (double)lateness.p99 / MICROSECOND,
                (double)lateness.worst / MICROSECOND, lateness.missed_periods);
}
