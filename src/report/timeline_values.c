#include "report/timeline_values.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "rig/bus.h"
#include "rig/rig_shaft.h"
#include "script/named_value.h"
#include "trace/pdo_layout.h"

/* Samples are this far apart at first, and further in a long test. */
#define SAMPLE_STEP_MIN (2 * MILLISECOND)

enum {
    SIGNALS_RECORDED = 32,
    SHAFTS_RECORDED = 8,
    SAMPLES_OF_THE_PAST = 1000,
};

struct recorded_signal {
    char *definition;          /* what `value` was parsed from, or NULL */
    struct named_value *value; /* NULL if it is not recorded */
    struct timeline_track *track;
};

struct timeline_values {
    struct rig *rig;
    struct timeline *timeline;
    bool has_plots;
    nanos start;
    nanos sampled;
    uint64_t generation;
    struct recorded_signal signals[SIGNALS_RECORDED];
    size_t signal_count;
    struct strbuf name;
};

static struct timeline_track *track_of(struct timeline_values *values, enum timeline_source source,
                                       const char *name, const char *unit)
{
    struct timeline_track *track = timeline_find_track(values->timeline, source, name);
    return track ? track : timeline_add_track(values->timeline, source, name, unit);
}

static void forget_signal(struct recorded_signal *recorded)
{
    named_value_free(recorded->value);
    free(recorded->definition);
    *recorded = (struct recorded_signal){0};
}

static void learn_signal(struct timeline_values *values, const struct named_signal *signal,
                         struct recorded_signal *recorded)
{
    forget_signal(recorded);
    recorded->definition = xstrdup(signal->definition);
    struct named_value *value = named_value_new(values->rig, signal);
    recorded->track = value ? track_of(values, TIMELINE_SIGNAL, signal->name, named_value_unit(value)) : NULL;
    if (recorded->track)
        recorded->value = value;
    else
        named_value_free(value);
}

/* A reload makes the parsed signals stale, and a command may have added or redefined one. */
static void learn_signals(struct timeline_values *values)
{
    const struct signal_table *table = rig_signals(values->rig);
    bool is_stale = values->generation != rig_generation(values->rig);
    values->generation = rig_generation(values->rig);
    values->signal_count = min_size(table->count, SIGNALS_RECORDED);
    values->timeline->lacks_tracks |= table->count > SIGNALS_RECORDED;
    for (size_t i = 0; i < values->signal_count; i++) {
        struct recorded_signal *recorded = &values->signals[i];
        if (is_stale || !recorded->definition ||
            strcmp(recorded->definition, table->signals[i]->definition) != 0)
            learn_signal(values, table->signals[i], recorded);
    }
}

static void follow_reload(struct timeline_values *values)
{
    if (values->generation != rig_generation(values->rig))
        learn_signals(values);
}

static void read_signal(const struct timeline_values *values, const struct recorded_signal *recorded)
{
    timeline_add_change(recorded->track, rig_now(values->rig) - values->start,
                        named_value_read(recorded->value));
}

void timeline_values_read_signals(struct timeline_values *values)
{
    learn_signals(values);
    for (size_t i = 0; i < values->signal_count; i++)
        if (values->signals[i].value)
            read_signal(values, &values->signals[i]);
}

void timeline_values_see_node(struct timeline_values *values, const struct device *device)
{
    follow_reload(values);
    for (size_t i = 0; i < values->signal_count; i++)
        if (values->signals[i].value && named_value_depends_on_node(values->signals[i].value, device))
            read_signal(values, &values->signals[i]);
}

/* While the value is constant, only the first and the last sample are kept. */
static void add_sample(struct timeline_track *track, nanos time, double value)
{
    if (!track)
        return;
    struct timeline_point *last = track->count > 1 ? &track->points[track->count - 1] : NULL;
    if (last && last->value == value && last[-1].value == value)
        last->time = time;
    else
        timeline_add_point(track, time, value);
}

static struct timeline_track *shaft_track(struct timeline_values *values, const struct rig_shaft *shaft,
                                          const char *quantity, const char *unit)
{
    strbuf_clear(&values->name);
    strbuf_addf(&values->name, "shaft %s %s", rig_shaft_name(shaft), quantity);
    return track_of(values, TIMELINE_SHAFT, values->name.data, unit);
}

/* A shaft is a function of time, so the samples since the last call can be taken afterwards. */
static void sample_shaft(struct timeline_values *values, const struct rig_shaft *shaft, nanos step)
{
    struct shaft *kinematics = rig_shaft_kinematics(shaft);
    double lead = real_to_double(shaft_lead(kinematics));
    bool is_linear = lead != SHAFT_DEFAULT_LEAD;
    struct timeline_track *position = shaft_track(values, shaft, "position", is_linear ? "mm" : "rev");
    struct timeline_track *speed = shaft_track(values, shaft, "speed", is_linear ? "mm/s" : "rpm");
    nanos now = rig_now(values->rig);
    for (nanos time = later(values->sampled, now - SHAFT_HISTORY);;) {
        time = earlier(time + step, now);
        add_sample(position, time - values->start,
                   real_to_double(shaft_position(kinematics, time)) * (is_linear ? lead : 1));
        add_sample(speed, time - values->start,
                   real_to_double(shaft_speed(kinematics, time)) * (is_linear ? lead : 60));
        if (time == now)
            return;
    }
}

void timeline_values_catch_up(struct timeline_values *values, bool is_forced)
{
    nanos now = rig_now(values->rig);
    nanos step = later(SAMPLE_STEP_MIN, (now - values->start) / SAMPLES_OF_THE_PAST);
    if (!is_forced && now - values->sampled < step)
        return;
    follow_reload(values);
    for (size_t i = 0; i < values->signal_count; i++)
        if (values->signals[i].value && named_value_depends_on_time(values->signals[i].value))
            read_signal(values, &values->signals[i]);
    size_t shafts = values->has_plots ? rig_shaft_count(values->rig) : 0;
    values->timeline->lacks_tracks |= shafts > SHAFTS_RECORDED;
    for (size_t i = 0; i < min_size(shafts, SHAFTS_RECORDED); i++)
        sample_shaft(values, rig_shaft(values->rig, i), step);
    values->sampled = now;
}

static void read_mapped(struct timeline_values *values, const struct device *device,
                        const struct channel *channel, const struct bus_event *event)
{
    struct pdo_value value;
    for (size_t cursor = 0; pdo_layout_next(device, channel, &cursor, &value);) {
        strbuf_clear(&values->name);
        strbuf_addf(&values->name, "node %s ", device_name(device));
        pdo_layout_name(device, &value, &values->name);
        struct timeline_track *track =
            track_of(values, TIMELINE_MAPPED, values->name.data, value.is_split ? NULL : value.entry->unit);
        if (track)
            timeline_add_change(track, event->time - values->start, pdo_layout_read(&value, event->frame));
    }
}

static void read_pdo(struct timeline_values *values, const struct device *device,
                     const struct bus_event *event)
{
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device_node(device), &cursor, &channel);) {
        bool has_values =
            channel.kind == CHANNEL_TPDO || channel.kind == CHANNEL_RPDO || channel.kind == CHANNEL_SRDO;
        if (has_values && channel.frame_id == event->frame->id &&
            channel.transmits == (device == event->sender))
            read_mapped(values, device, &channel, event);
    }
}

void timeline_values_see_frame(struct timeline_values *values, const struct bus_event *event)
{
    follow_reload(values);
    for (size_t i = 0; i < values->signal_count; i++) {
        const struct recorded_signal *recorded = &values->signals[i];
        if (recorded->value && named_value_depends_on_frame(recorded->value, event))
            read_signal(values, recorded);
    }
    if (!values->has_plots || event->traffic == TRAFFIC_SERVICE)
        return;
    if (event->sender)
        read_pdo(values, event->sender, event);
    for (size_t i = 0; !event->sender && i < rig_device_count(values->rig); i++)
        if (device_bus(rig_device(values->rig, i)) == event->bus)
            read_pdo(values, rig_device(values->rig, i), event);
}

struct timeline_values *timeline_values_new(struct rig *rig, struct timeline *timeline, bool has_plots)
{
    struct timeline_values *values = xcalloc(1, sizeof *values);
    values->rig = rig;
    values->timeline = timeline;
    values->has_plots = has_plots;
    values->start = values->sampled = rig_now(rig);
    return values;
}

void timeline_values_free(struct timeline_values *values)
{
    if (!values)
        return;
    for (size_t i = 0; i < SIGNALS_RECORDED; i++)
        forget_signal(&values->signals[i]);
    strbuf_free(&values->name);
    free(values);
}
