/*
 * Runs the plan without its scenarios on instant buses, with all nodes started, and measures how many bits a
 * second each sender offers on each id. Measuring from an id's first frame to its last makes any period come
 * out exact.
 */
#include "run/load_forecast.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "can/frame_length.h"
#include "rig/bus.h"
#include "run/assembly.h"

/* Twice the longest period that a PDO or a heartbeat can have. */
#define LONGEST_RUN (132 * SECOND)

enum {
    FRAMES_ENOUGH = 250000,
};

struct frame_stream {
    const struct device *sender;
    uint32_t frame_id;
    nanos first;
    nanos last;
    uint64_t bits; /* of the frames after the first instant */
    struct frame_stream *next;
};

struct forecast {
    struct frame_length_tables tables;
    struct frame_stream *streams[FRAME_STANDARD_MASK + 1]; /* lists, by the low bits of the id */
    uint64_t frames;
};

static void on_frame(void *context, const struct bus_event *event)
{
    struct forecast *forecast = context;
    struct frame_stream **link = &forecast->streams[event->frame->id & FRAME_STANDARD_MASK];
    while (*link && ((*link)->sender != event->sender || (*link)->frame_id != event->frame->id))
        link = &(*link)->next;
    if (!*link) {
        *link = xcalloc(1, sizeof **link);
        **link = (struct frame_stream){event->sender, event->frame->id, .first = event->time};
    } else if (event->time > (*link)->first) {
        (*link)->last = event->time;
        (*link)->bits += frame_length(&forecast->tables, event->frame);
    }
    forecast->frames++;
}

static void forecast_free(struct forecast *forecast)
{
    for (size_t i = 0; i < COUNT_OF(forecast->streams); i++) {
        for (struct frame_stream *stream; (stream = forecast->streams[i]); free(stream))
            forecast->streams[i] = stream->next;
    }
    free(forecast);
}

static void measure(const struct plan *plan, struct rig *rig, struct forecast *forecast)
{
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        bus_set_wire(rig_bus(rig, i), false);
    nanos booted = 0;
    for (size_t i = 0; i < plan->node_count; i++)
        booted = later(booted, plan->nodes[i].device.boot_time);
    /* A node that boots very late must not make the others run for that long. */
    booted = earlier(booted, 10 * SECOND);
    rig_run(rig, booted);
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        bus_receive(rig_bus(rig, i), booted, &(struct frame){.id = COB_NMT, .length = 2, .data = {NMT_START}},
                    NULL);
    struct tap tap = {.frame = on_frame, .context = forecast};
    rig_add_tap(rig, &tap);
    for (nanos time = 2 * SECOND; time <= LONGEST_RUN && forecast->frames < FRAMES_ENOUGH; time += SECOND)
        rig_run(rig, booted + time);
    rig_remove_tap(rig, &tap);
}

static void describe(const struct forecast *forecast, struct bus *bus, nanos now, struct strbuf *out)
{
    double bits_per_second = 0;
    for (size_t i = 0; i < COUNT_OF(forecast->streams); i++) {
        for (const struct frame_stream *stream = forecast->streams[i]; stream; stream = stream->next)
            if (stream->bits && stream->sender && device_bus(stream->sender) == bus)
                bits_per_second += (double)stream->bits * SECOND / (double)(stream->last - stream->first);
    }
    uint32_t bitrate = bus_load(bus, now).bitrate;
    if (bitrate)
        strbuf_addf(
            out, "bus %s: load %.1f%% of %g kbit/s with all nodes started, before any SYNC or request%s\n",
            bus_name(bus), 100 * bits_per_second / bitrate, bitrate / 1e3,
            bits_per_second > bitrate ? "; that is an overload, and the highest ids will be starved" : "");
}

void load_forecast(const struct plan *plan, struct strbuf *out)
{
    bool has_wire = false;
    for (size_t i = 0; i < plan->bus_count; i++)
        has_wire |= plan->buses[i].has_wire;
    struct plan without_scenarios = *plan;
    without_scenarios.scenario_count = 0;
    struct problem ignored;
    struct assembly *assembly =
        has_wire ? assembly_new_scratch(&without_scenarios, options_text(&plan->options, KEY_STATE_DIR), NULL,
                                        &ignored)
                 : NULL;
    if (!assembly)
        return;
    struct forecast *forecast = xcalloc(1, sizeof *forecast);
    frame_length_init(&forecast->tables);
    measure(plan, assembly_rig(assembly), forecast);
    for (size_t i = 0; i < plan->bus_count; i++)
        if (plan->buses[i].has_wire)
            describe(forecast, assembly_bus(assembly, i), rig_now(assembly_rig(assembly)), out);
    forecast_free(forecast);
    assembly_free(assembly);
}
