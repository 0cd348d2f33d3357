#include "host/replay/lanes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "host/replay/own_frames.h"
#include "rig/bus.h"

struct lane {
    struct bus *bus;
    const struct planned_bus *planned;
    bool is_in_log; /* else the writer's interface is only what to print */
    struct outlet *output;
    struct candump_writer writer;
    struct tap tap;
    struct own_frames own;
};

struct lanes {
    struct rig *rig;
    struct recorder *recorder;
    struct lane *items;
    size_t count;
    struct lane *last;

    uint64_t own_frames;
    uint64_t error_frames;
    uint64_t long_frames;
    uint64_t strays;
};

static void on_frame(void *context, const struct bus_event *event)
{
    struct lane *lane = context;
    if (!event->sender)
        return;
    own_frames_note(&lane->own, event);
    if (lane->output) {
        char *out = outlet_reserve(lane->output, CANDUMP_LINE_ROOM);
        outlet_commit(lane->output, candump_put_line(&lane->writer, out, event->time, event->frame));
    }
}

static void name_lane(struct lanes *lanes, struct lane *lane, const char *interface, bool is_in_log)
{
    candump_writer_init(&lane->writer, interface);
    lane->is_in_log = is_in_log;
    recorder_watch(lanes->recorder, lane->bus, interface);
}

/* A bus answers to its interface and to its name, but keeps to the one that the log uses first. */
static struct lane *find_lane(struct lanes *lanes, const char *interface)
{
    struct lane *end = lanes->items + lanes->count;
    for (struct lane *lane = lanes->items; lane < end; lane++) {
        if (lane->is_in_log && strcmp(lane->writer.interface, interface) == 0)
            return lane;
    }
    for (int by_name = 0; by_name < 2; by_name++) {
        for (struct lane *lane = lanes->items; lane < end; lane++) {
            const char *name = by_name ? lane->planned->name : planned_bus_label(lane->planned);
            if (!lane->is_in_log && strcmp(name, interface) == 0) {
                name_lane(lanes, lane, interface, true);
                return lane;
            }
        }
    }
    return NULL;
}

/* The boot-ups come before the first frame of the log, and must already carry its names. */
static void match_interfaces(struct lanes *lanes, struct candump_log *log)
{
    bool is_alone = lanes->count == 1;
    size_t matched = 0;
    const char *interface;
    if (!is_alone || lanes->items[0].planned->is_named) {
        for (size_t i = 0; matched < lanes->count && (interface = candump_log_peek_interface(log, i)); i++) {
            find_lane(lanes, interface);
            matched = 0;
            for (size_t k = 0; k < lanes->count; k++)
                matched += lanes->items[k].is_in_log;
        }
    }
    if (is_alone && !matched) {
        interface = candump_log_peek_interface(log, 0);
        name_lane(lanes, lanes->items, interface ? interface : "can0", true);
    }
}

struct lanes *lanes_new(const struct plan *plan, struct assembly *assembly, struct candump_log *log,
                        struct recorder *recorder, struct outlet *output)
{
    struct lanes *lanes = xcalloc(1, sizeof *lanes);
    lanes->rig = assembly_rig(assembly);
    lanes->recorder = recorder;
    lanes->count = plan->bus_count;
    lanes->items = xcalloc(lanes->count, sizeof *lanes->items);
    for (size_t i = 0; i < lanes->count; i++) {
        struct lane *lane = &lanes->items[i];
        lane->bus = assembly_bus(assembly, i);
        lane->planned = &plan->buses[i];
        lane->output = output;
        lane->tap = (struct tap){.frame = on_frame, .context = lane};
        bus_add_tap(lane->bus, &lane->tap);
        own_frames_init(&lane->own, lanes->rig, lane->bus);
        name_lane(lanes, lane, planned_bus_label(lane->planned), false);
    }
    match_interfaces(lanes, log);
    return lanes;
}

static void skip_stray(struct lanes *lanes, const char *interface)
{
    if (!lanes->strays++)
        report(rig_reporter(lanes->rig), SEVERITY_WARNING,
               "the log's interface %s is none of the buses, so its frames are skipped; %s", interface,
               lanes->count == 1 ? "-i chooses the interface to replay"
                                 : "give a bus that name or interface in the configuration");
}

void lanes_deliver(struct lanes *lanes, const struct candump_record *record)
{
    struct lane *lane = lanes->last;
    if (!lane || strcmp(lane->writer.interface, record->interface) != 0)
        lane = lanes->last = find_lane(lanes, record->interface);
    if (!lane)
        skip_stray(lanes, record->interface);
    else if (record->kind == CANDUMP_ERROR_FRAME)
        lanes->error_frames++;
    else if (record->kind == CANDUMP_LONG_FRAME)
        lanes->long_frames++;
    else if (own_frames_sender(&lane->own, &record->frame))
        lanes->own_frames++;
    else
        bus_receive(lane->bus, record->time, &record->frame, lanes);
}

static void report_skipped(const struct lanes *lanes, uint64_t count, const char *kind, const char *why)
{
    if (count)
        report(rig_reporter(lanes->rig), SEVERITY_INFO, "skipped %" PRIu64 " %sframe%s%s", count, kind,
               count == 1 ? "" : "s", why);
}

void lanes_free(struct lanes *lanes)
{
    report_skipped(lanes, lanes->own_frames, "", " of the log on ids that the nodes send themselves");
    report_skipped(lanes, lanes->error_frames, "error ", "");
    report_skipped(lanes, lanes->long_frames, "CAN FD or XL ", "");
    report_skipped(lanes, lanes->strays, "", " of other interfaces");
    for (size_t i = 0; i < lanes->count; i++)
        bus_remove_tap(lanes->items[i].bus, &lanes->items[i].tap);
    free(lanes->items);
    free(lanes);
}
