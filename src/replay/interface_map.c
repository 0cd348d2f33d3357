#include "replay/interface_map.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "replay/own_frames.h"
#include "rig/bus.h"

struct mapped_bus {
    const struct rig *rig;
    struct bus *bus;
    const struct planned_bus *planned;
    bool is_in_log; /* else the writer's interface is only what to print */
    bool compares;  /* the real devices' frames are compared, not skipped */
    struct writer *output;
    struct candump_writer writer;
    struct tap tap;
    struct own_frames own;
};

struct interface_map {
    struct rig *rig;
    struct recorder *recorder;
    struct mapped_bus *items;
    size_t count;
    struct mapped_bus *last;

    uint64_t own_frames;
    uint64_t error_frames;
    uint64_t long_frames;
    uint64_t other_interface_frames;
};

static void on_frame(void *context, const struct bus_event *event)
{
    struct mapped_bus *mapped = context;
    if (!event->sender && event->source != mapped->rig)
        return;
    if (event->sender)
        own_frames_note(&mapped->own, event);
    if (event->sender && mapped->compares)
        own_frames_note_changes(&mapped->own, event);
    if (mapped->output) {
        char *out = writer_reserve(mapped->output, CANDUMP_LINE_ROOM);
        writer_commit(mapped->output, candump_put_line(&mapped->writer, out, event->time, event->frame));
    }
}

static void set_interface(struct interface_map *map, struct mapped_bus *mapped, const char *interface,
                          bool is_in_log)
{
    candump_writer_init(&mapped->writer, interface);
    mapped->is_in_log = is_in_log;
    recorder_watch(map->recorder, mapped->bus, interface);
}

/* Whether the name is the frame's interface, or the number of its channel. */
static bool is_source_of(const char *name, const struct capture_record *record)
{
    char *end;
    return strcmp(name, record->interface) == 0 ||
           (*name >= '0' && *name <= '9' && strtol(name, &end, 10) == record->channel && !*end);
}

/* A bus matches its interface or its name. Once the log has used one of them, only that one matches. */
static struct mapped_bus *find_bus(struct interface_map *map, const struct capture_record *record)
{
    struct mapped_bus *end = map->items + map->count;
    for (struct mapped_bus *mapped = map->items; mapped < end; mapped++) {
        if (mapped->is_in_log && strcmp(mapped->writer.interface, record->interface) == 0)
            return mapped;
    }
    for (int by_name = 0; by_name < 2; by_name++) {
        for (struct mapped_bus *mapped = map->items; mapped < end; mapped++) {
            const char *name = by_name ? mapped->planned->name : planned_bus_label(mapped->planned);
            if (!mapped->is_in_log && is_source_of(name, record)) {
                set_interface(map, mapped, record->interface, true);
                return mapped;
            }
        }
    }
    return NULL;
}

/*
 * The boot-ups come before the first frame of the log, and must already carry its names. Until one bus has
 * been found there is nothing to answer, so only then may this wait for a pipe.
 */
static void match_interfaces(struct interface_map *map, struct capture_log *log)
{
    bool is_alone = map->count == 1;
    size_t matched = 0;
    const struct capture_record *record;
    if (!is_alone || map->items[0].planned->is_named) {
        for (size_t i = 0; matched < map->count && (record = capture_log_peek(log, i, !matched)); i++) {
            find_bus(map, record);
            matched = 0;
            for (size_t k = 0; k < map->count; k++)
                matched += map->items[k].is_in_log;
        }
    }
    if (is_alone && !matched) {
        record = capture_log_peek(log, 0, true);
        set_interface(map, map->items, record ? record->interface : "can0", true);
    }
}

struct interface_map *interface_map_new(const struct plan *plan, struct assembly *assembly,
                                        struct capture_log *log, struct recorder *recorder,
                                        struct writer *output)
{
    struct interface_map *map = xcalloc(1, sizeof *map);
    map->rig = assembly_rig(assembly);
    map->recorder = recorder;
    map->count = plan->bus_count;
    map->items = xcalloc(map->count, sizeof *map->items);
    for (size_t i = 0; i < map->count; i++) {
        struct mapped_bus *mapped = &map->items[i];
        mapped->rig = map->rig;
        mapped->bus = assembly_bus(assembly, i);
        mapped->planned = &plan->buses[i];
        mapped->compares = options_on(&plan->options, KEY_COMPARE);
        mapped->output = output;
        mapped->tap = (struct tap){.frame = on_frame, .context = mapped};
        bus_add_tap(mapped->bus, &mapped->tap);
        own_frames_init(&mapped->own, map->rig, mapped->bus);
        set_interface(map, mapped, planned_bus_label(mapped->planned), false);
    }
    match_interfaces(map, log);
    return map;
}

static void skip_other_interface(struct interface_map *map, const char *interface)
{
    if (!map->other_interface_frames++)
        report(rig_reporter(map->rig), SEVERITY_WARNING,
               "the log's interface %s is none of the buses, so its frames are skipped; %s", interface,
               map->count == 1 ? "-i chooses the interface to replay"
                               : "give a bus that name or interface in the configuration");
}

struct frame_route interface_map_route(struct interface_map *map, const struct capture_record *record)
{
    struct mapped_bus *mapped = map->last;
    if (!mapped || strcmp(mapped->writer.interface, record->interface) != 0)
        mapped = map->last = find_bus(map, record);
    struct frame_route route = {0};
    if (!mapped)
        skip_other_interface(map, record->interface);
    else if (record->kind == CAPTURE_ERROR_FRAME)
        map->error_frames++;
    else if (record->kind == CAPTURE_LONG_FRAME)
        map->long_frames++;
    else
        route = (struct frame_route){mapped->bus, own_frames_sender(&mapped->own, &record->frame)};
    map->own_frames += route.sender && !mapped->compares;
    return route;
}

static void report_skipped(const struct interface_map *map, uint64_t count, const char *kind, const char *why)
{
    if (count)
        report(rig_reporter(map->rig), SEVERITY_INFO, "skipped %" PRIu64 " %sframe%s%s", count, kind,
               count == 1 ? "" : "s", why);
}

void interface_map_free(struct interface_map *map)
{
    report_skipped(map, map->own_frames, "", " of the log on ids that the nodes send themselves");
    report_skipped(map, map->error_frames, "error ", "");
    report_skipped(map, map->long_frames, "CAN FD or XL ", "");
    report_skipped(map, map->other_interface_frames, "", " of other interfaces");
    for (size_t i = 0; i < map->count; i++)
        bus_remove_tap(map->items[i].bus, &map->items[i].tap);
    free(map->items);
    free(map);
}
