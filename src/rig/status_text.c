/* `status` for people. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/frame_faults.h"
#include "rig/program_faults.h"
#include "rig/rig_shaft.h"
#include "rig/status.h"
#include "rig/violations.h"

enum status_column {
    NAME,
    DEVICE,
    STATE,
    POSITION,
    TRAVEL,
    SPEED,
    LEDS,
    FAULTS,
    COLUMNS,
};

struct status_row {
    struct strbuf cells[COLUMNS];
};

static void add_measure(const struct class_measure *measure, struct status_row *row)
{
    double travel = (double)measure->position * fabs(measure->step);
    strbuf_addf(&row->cells[POSITION], "%" PRId64, measure->position);
    strbuf_addf(&row->cells[TRAVEL], measure->linear ? "%.1f mm" : "%.3f rev",
                measure->linear ? travel : travel / 360);
    strbuf_addf(&row->cells[SPEED], "%.1f %s", (double)measure->speed * fabs(measure->speed_step),
                measure->linear ? "mm/s" : "rpm");
}

static void fill_row(struct device *device, nanos now, struct status_row *row)
{
    const struct node *node = device_node(device);
    strbuf_add_printable(&row->cells[NAME], device_name(device));
    const char *last = strrchr(device_name(device), '/');
    if (strtoul(last ? last + 1 : device_name(device), NULL, 10) != node_id(node))
        strbuf_addf(&row->cells[NAME], " (id %u)", node_id(node));
    strbuf_add_printable(&row->cells[DEVICE], device_profile(device)->name);
    strbuf_add(&row->cells[STATE], nmt_state_name(node_state(node)));
    struct class_measure measure;
    if (device_measure(device, now, &measure))
        add_measure(&measure, row);
    struct led leds[LED_KINDS];
    struct strbuf *cell = &row->cells[LEDS];
    for (size_t i = 0, count = device_leds(device, leds); i < count; i++)
        if (leds[i].blink != BLINK_OFF)
            strbuf_addf(cell, "%s%s %s", cell->length ? ", " : "", leds[i].colour,
                        leds_blink_pattern(leds[i].blink)->name);
    cell = &row->cells[FAULTS];
    struct fault_listing fault;
    for (size_t i = 0; device_active_fault(device, i, &fault); i++)
        strbuf_addf(cell, "%s%s%s%s", i ? ", " : "", fault.name, *fault.argument ? " " : "", fault.argument);
}

static int width_of(const struct strbuf *cell)
{
    int width = 0;
    for (size_t i = 0; i < cell->length; i++)
        width += (cell->data[i] & 0xC0) != 0x80;
    return width;
}

static void add_table(struct status_row *rows, size_t count, struct strbuf *out)
{
    int widths[COLUMNS] = {0};
    for (size_t i = 0; i < count * COLUMNS; i++) {
        struct strbuf *cell = &rows[i / COLUMNS].cells[i % COLUMNS];
        strbuf_add(cell, cell->length ? "" : "-");
        if (width_of(cell) > widths[i % COLUMNS])
            widths[i % COLUMNS] = width_of(cell);
    }
    for (size_t i = 0; i < count * COLUMNS; i++) {
        size_t column = i % COLUMNS;
        struct strbuf *cell = &rows[i / COLUMNS].cells[column];
        int gap = widths[column] - width_of(cell);
        if (column == FAULTS)
            strbuf_addf(out, "%s\n", cell->data);
        else if (column >= POSITION && column <= SPEED)
            strbuf_addf(out, "%*s%s  ", gap, "", cell->data);
        else
            strbuf_addf(out, "%s%*s  ", cell->data, gap, "");
        strbuf_free(cell);
    }
}

static void add_nodes(struct rig *rig, nanos now, struct strbuf *out)
{
    static const char *const headings[COLUMNS] = {"NODE",   "DEVICE", "STATE", "POSITION",
                                                  "TRAVEL", "SPEED",  "LEDS",  "FAULTS"};
    size_t count = rig_device_count(rig) + 1;
    struct status_row *rows = xcalloc(count, sizeof *rows);
    for (size_t column = 0; column < COLUMNS; column++)
        strbuf_add(&rows[0].cells[column], headings[column]);
    for (size_t i = 1; i < count; i++)
        fill_row(rig_device(rig, i - 1), now, &rows[i]);
    add_table(rows, count, out);
    free(rows);
}

/* A class may have more to say than the table holds. */
static void add_class_lines(struct rig *rig, nanos now, struct strbuf *out)
{
    for (size_t i = 0; i < rig_device_count(rig); i++) {
        struct strbuf line = {0};
        device_status_text(rig_device(rig, i), now, &line);
        if (line.length)
            strbuf_addf(out, "node %s: %s\n", device_name(rig_device(rig, i)), line.data);
        strbuf_free(&line);
    }
}

static void add_faults_and_violations(const struct bus *bus, struct strbuf *out)
{
    const struct frame_fault *fault;
    for (size_t i = 0; (fault = frame_faults_get(bus, i)); i++) {
        strbuf_addf(out, "  fault %s ", frame_fault_names[fault->kind]);
        strbuf_add_printable(out, fault->argument);
        if (fault->times)
            strbuf_addf(out, ", %" PRIu32 " more time%s", fault->times, fault->times == 1 ? "" : "s");
        strbuf_add(out, "\n");
    }
    const struct violation *last = bus_last_violation(bus, RULE_ANY);
    if (!last)
        return;
    strbuf_addf(out, "  violations: %" PRIu64 "; the last: ", bus_violation_count(bus, RULE_ANY));
    violation_describe(last, out);
    strbuf_add(out, "\n");
}

static void add_bus(struct bus *bus, nanos now, struct strbuf *out)
{
    const struct bus_health *health = bus_health(bus);
    struct bus_load load = bus_load(bus, now);
    strbuf_add(out, "bus ");
    strbuf_add_printable(out, bus_name(bus));
    strbuf_addf(out, ": load %.1f%% of %" PRIu32 " kbit/s, %" PRIu64 " frames/s", load.fraction * 100,
                load.bitrate / 1000, load.frames_per_second);
    if (health->link)
        strbuf_addf(out, "; %s is %s, dropped %" PRIu64 " out and %" PRIu64 " in", health->interface,
                    health->link, health->dropped_output, health->dropped_input);
    if (*health->listen)
        strbuf_addf(out, "; %u client%s on %s, dropped %" PRIu64, health->clients,
                    health->clients == 1 ? "" : "s", health->listen, health->dropped_clients);
    if (*health->socketcand)
        strbuf_addf(out, "; %u socketcand client%s on %s", health->socketcand_clients,
                    health->socketcand_clients == 1 ? "" : "s", health->socketcand);
    struct wire_statistics wire;
    if (bus_wire_statistics(bus, &wire))
        strbuf_addf(out, "; on the wire: longest wait %.3f ms, %" PRIu64 " replaced, %" PRIu64 " dropped",
                    (double)wire.longest_wait / MILLISECOND, wire.replaced, wire.dropped);
    strbuf_add(out, "\n");
    add_faults_and_violations(bus, out);
}

void status_text(struct rig *rig, nanos now, struct strbuf *out)
{
    add_nodes(rig, now, out);
    strbuf_add(out, "\n");
    add_class_lines(rig, now, out);
    for (size_t i = 0; i < rig_shaft_count(rig); i++) {
        const struct rig_shaft *shaft = rig_shaft(rig, i);
        struct shaft *kinematics = rig_shaft_kinematics(shaft);
        turns position = shaft_position(kinematics, now);
        strbuf_add(out, "shaft ");
        strbuf_add_printable(out, rig_shaft_name(shaft));
        strbuf_addf(out, ": %.3f rev (%.1f mm), %.1f rpm%s%s\n", real_to_double(position),
                    real_to_double(real_mul(position, shaft_lead(kinematics))),
                    real_to_double(shaft_speed(kinematics, now)) * 60,
                    rig_shaft_is_following(shaft) ? ", following" : "",
                    mechanics_brake_is_closed(rig_shaft_mechanics(shaft)) ? ", braked" : "");
    }
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        add_bus(rig_bus(rig, i), now, out);
    for (enum program_fault fault = 0; fault < PROGRAM_FAULT_COUNT; fault++)
        if (program_has_fault(rig, fault))
            strbuf_addf(out, "program fault %s\n", program_fault_names[fault]);
    struct lateness lateness = rig_lateness(rig);
    strbuf_addf(out, "time %.3f s", (double)now / SECOND);
    if (lateness.samples)
        strbuf_addf(out,
                    "; lateness p50 %" PRId64 " us, p99 %" PRId64 " us, worst %" PRId64 " us; %" PRIu64
                    " missed periods",
                    lateness.median / MICROSECOND, lateness.p99 / MICROSECOND, lateness.worst / MICROSECOND,
                    lateness.missed_periods);
    strbuf_add(out, "\n");
}
