#include "report/timeline_recorder.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "report/routine_frames.h"
#include "report/timeline_values.h"
#include "rig/bus.h"
#include "rig/fault.h"
#include "rig/fault_event.h"
#include "rig/violations.h"
#include "trace/trace.h"

enum {
    NOTES_OF_A_RULE = 3,
    STATUSES_OF_A_NODE = 200,
};

/* What was last recorded of a node. */
struct recorded_node {
    const char *state;
    char *status;
    size_t status_count;
};

struct timeline_recorder {
    struct rig *rig;
    enum timeline_detail detail;
    struct tap tap;
    struct trace *trace;
    struct strbuf subject;
    struct strbuf text;

    /* These are NULL while nothing is recorded. */
    struct timeline *timeline;
    struct timeline_values *values;
    struct routine_frames *routine;
    nanos start;
    struct recorded_node *nodes;
    size_t node_count;
    uint64_t generation; /* of the rig, when `nodes` was made */
    bool last_was_routine;
    uint8_t rule_notes[RULE_END];
};

static struct timeline_entry *add(struct timeline_recorder *recorder, enum timeline_kind kind,
                                  const char *subject, const char *text)
{
    return timeline_add(recorder->timeline, rig_now(recorder->rig) - recorder->start, kind, subject, text);
}

void timeline_recorder_add(struct timeline_recorder *recorder, enum timeline_kind kind, const char *subject,
                           const char *text)
{
    if (recorder && recorder->timeline)
        add(recorder, kind, subject, text);
}

static size_t number_of(const struct rig *rig, const struct device *device)
{
    size_t number = 0;
    while (number < rig_device_count(rig) && rig_device(rig, number) != device)
        number++;
    return number;
}

static struct timeline_entry *add_of_node(struct timeline_recorder *recorder, enum timeline_kind kind,
                                          const struct device *device, const char *text)
{
    strbuf_clear(&recorder->subject);
    strbuf_addf(&recorder->subject, "node %s", device_name(device));
    struct timeline_entry *entry = add(recorder, kind, recorder->subject.data, text);
    entry->device = number_of(recorder->rig, device);
    return entry;
}

static void forget_nodes(struct timeline_recorder *recorder)
{
    while (recorder->node_count)
        free(recorder->nodes[--recorder->node_count].status);
    free(recorder->nodes);
    recorder->nodes = NULL;
}

static struct recorded_node *recorded_nodes(struct timeline_recorder *recorder)
{
    if (!recorder->nodes || recorder->generation != rig_generation(recorder->rig)) {
        forget_nodes(recorder);
        recorder->node_count = rig_device_count(recorder->rig);
        recorder->nodes = xcalloc(recorder->node_count + 1, sizeof *recorder->nodes);
        recorder->generation = rig_generation(recorder->rig);
    }
    return recorder->nodes;
}

/* Keeps only the last state at time 0: an earlier one is from the previous test, before `rig reset`. */
static void set_state(struct timeline_recorder *recorder, enum timeline_kind kind, size_t number,
                      const char *text)
{
    const struct timeline *timeline = recorder->timeline;
    for (size_t i = 0; rig_now(recorder->rig) == recorder->start && i < timeline->entry_count; i++) {
        struct timeline_entry *entry = &timeline->entries[i];
        if (entry->kind == kind && entry->device == number) {
            free(entry->text);
            entry->text = xstrdup(text);
            return;
        }
    }
    add_of_node(recorder, kind, rig_device(recorder->rig, number), text);
}

static void record_states(struct timeline_recorder *recorder)
{
    struct recorded_node *nodes = recorded_nodes(recorder);
    for (size_t i = 0; i < recorder->node_count; i++) {
        const char *state = nmt_state_name(node_state(device_node(rig_device(recorder->rig, i))));
        if (state != nodes[i].state)
            set_state(recorder, TIMELINE_STATE, i, state);
        nodes[i].state = state;
    }
}

static void record_status(struct timeline_recorder *recorder, const struct device *device)
{
    if (recorder->detail != TIMELINE_FULL || !device_profile(device)->device_class->status_text)
        return;
    size_t number = number_of(recorder->rig, device);
    struct recorded_node *node = &recorded_nodes(recorder)[number];
    if (number == recorder->node_count || node->status_count == STATUSES_OF_A_NODE)
        return;
    struct strbuf status = {0};
    device_status_text(rig_device(recorder->rig, number), rig_now(recorder->rig), &status);
    if (node->status && strcmp(node->status, strbuf_text(&status)) == 0) {
        strbuf_free(&status);
        return;
    }
    node->status_count += rig_now(recorder->rig) > recorder->start;
    set_state(recorder, TIMELINE_STATUS, number,
              node->status_count == STATUSES_OF_A_NODE ? "changes too often to be recorded"
                                                       : strbuf_text(&status));
    free(node->status);
    node->status = xstrdup(strbuf_text(&status));
    strbuf_free(&status);
}

static bool is_emcy(const struct bus_event *event)
{
    if (!event->sender || event->traffic != TRAFFIC_SERVICE)
        return false;
    struct channel channel;
    for (size_t cursor = 0; node_next_channel(device_node(event->sender), &cursor, &channel);)
        if (channel.kind == CHANNEL_EMCY)
            return channel.frame_id == event->frame->id;
    return false;
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct timeline_recorder *recorder = context;
    if (!recorder->timeline)
        return;
    timeline_values_catch_up(recorder->values, false);
    timeline_values_see_frame(recorder->values, event);
    enum timeline_kind kind = is_emcy(event) ? TIMELINE_EMCY : TIMELINE_FRAME;
    if (kind == TIMELINE_FRAME && recorder->detail == TIMELINE_STORY)
        return;
    bool has_words = kind == TIMELINE_EMCY || recorder->detail == TIMELINE_FULL;
    strbuf_clear(&recorder->text);
    if (has_words)
        trace_describe(recorder->trace, event, &recorder->text);
    struct timeline_entry *entry =
        add(recorder, kind, bus_name(event->bus), has_words ? strbuf_text(&recorder->text) : NULL);
    entry->frame = *event->frame;
    entry->traffic = event->traffic;
    entry->device = event->sender ? number_of(recorder->rig, event->sender) : 0;
    entry->is_routine = recorder->last_was_routine = routine_frames_take(recorder->routine, event);
    entry->sender = event->sender                    ? TIMELINE_FROM_NODE
                    : event->source == recorder->rig ? TIMELINE_FROM_RIG
                                                     : TIMELINE_FROM_OUTSIDE;
}

static void on_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    struct timeline_recorder *recorder = context;
    (void)time;
    if (recorder->timeline)
        add_of_node(recorder, TIMELINE_REFUSAL, device, reason)->is_routine = recorder->last_was_routine;
}

static void on_change(void *context, nanos time)
{
    struct timeline_recorder *recorder = context;
    (void)time;
    if (!recorder->timeline)
        return;
    timeline_values_catch_up(recorder->values, false);
    record_states(recorder);
}

static void on_activity(void *context, const struct device *device, nanos time)
{
    struct timeline_recorder *recorder = context;
    (void)time;
    if (!recorder->timeline)
        return;
    timeline_values_see_node(recorder->values, device);
    record_status(recorder, device);
}

static void on_fault(void *context, nanos time, const struct fault_event *event)
{
    struct timeline_recorder *recorder = context;
    (void)time;
    if (!recorder->timeline)
        return;
    enum timeline_kind kind = event->phase == FAULT_BEGINS ? TIMELINE_FAULT_BEGINS
                              : event->phase == FAULT_ENDS ? TIMELINE_FAULT_ENDS
                                                           : TIMELINE_FAULT_ACTS;
    bool has_argument = event->argument && *event->argument;
    strbuf_clear(&recorder->text);
    if (kind == TIMELINE_FAULT_ACTS)
        fault_event_describe(event, &recorder->text);
    else
        strbuf_addf(&recorder->text, "%s%s%s", event->name, has_argument ? " " : "",
                    has_argument ? event->argument : "");
    if (event->device) {
        add_of_node(recorder, kind, event->device, recorder->text.data);
        return;
    }
    strbuf_clear(&recorder->subject);
    strbuf_addf(&recorder->subject, "%s%s", event->bus ? "bus " : "program",
                event->bus ? bus_name(event->bus) : "");
    add(recorder, kind, recorder->subject.data, recorder->text.data);
}

static void on_violation(void *context, const struct violation *violation)
{
    struct timeline_recorder *recorder = context;
    if (!recorder->timeline || recorder->rule_notes[violation->rule] == NOTES_OF_A_RULE)
        return;
    recorder->rule_notes[violation->rule]++;
    strbuf_clear(&recorder->text);
    violation_describe(violation, &recorder->text);
    add(recorder, TIMELINE_NOTE, "rule", recorder->text.data);
}

static struct timeline_entry *find_line(const struct timeline *timeline, const char *place)
{
    for (size_t i = timeline->entry_count; i--;) {
        struct timeline_entry *entry = &timeline->entries[i];
        if (entry->kind == TIMELINE_LINE && strcmp(entry->subject, place) == 0)
            return entry;
    }
    return NULL;
}

void timeline_recorder_add_line(struct timeline_recorder *recorder, const struct line_report *line)
{
    if (!recorder || !recorder->timeline)
        return;
    timeline_values_catch_up(recorder->values, true);
    timeline_values_read_signals(recorder->values);
    strbuf_clear(&recorder->subject);
    strbuf_addf(&recorder->subject, "%.300s:%u", line->origin.file ? line->origin.file : "",
                line->origin.line);
    if (line->stage == LINE_BEGINS) {
        add(recorder, TIMELINE_LINE, recorder->subject.data, line->text);
        return;
    }
    struct timeline_entry *entry = find_line(recorder->timeline, recorder->subject.data);
    if (!entry)
        return;
    bool is_instant = line->limit == NEVER && recorder->start + entry->time == rig_now(recorder->rig);
    entry->has_failed = line->stage == LINE_FAILED;
    entry->measured = is_instant ? NEVER : line->measured;
    entry->limit = line->limit;
}

static void record_present_faults(struct timeline_recorder *recorder, const struct device *device)
{
    struct fault_listing fault;
    for (size_t i = 0; device_active_fault(device, i, &fault); i++)
        on_fault(
            recorder, recorder->start,
            &(struct fault_event){
                .phase = FAULT_BEGINS, .device = device, .name = fault.name, .argument = fault.argument});
}

void timeline_recorder_start(struct timeline_recorder *recorder)
{
    timeline_free(timeline_recorder_take(recorder));
    recorder->start = rig_now(recorder->rig);
    recorder->timeline = timeline_new();
    recorder->values =
        timeline_values_new(recorder->rig, recorder->timeline, recorder->detail == TIMELINE_FULL);
    recorder->routine = routine_frames_new();
    recorder->last_was_routine = false;
    memset(recorder->rule_notes, 0, sizeof recorder->rule_notes);
    record_states(recorder);
    for (size_t i = 0; i < rig_device_count(recorder->rig); i++) {
        record_status(recorder, rig_device(recorder->rig, i));
        record_present_faults(recorder, rig_device(recorder->rig, i));
    }
}

static struct timeline *stop(struct timeline_recorder *recorder)
{
    struct timeline *timeline = recorder->timeline;
    timeline_values_free(recorder->values);
    routine_frames_free(recorder->routine);
    forget_nodes(recorder);
    recorder->timeline = NULL;
    recorder->values = NULL;
    recorder->routine = NULL;
    return timeline;
}

struct timeline *timeline_recorder_take(struct timeline_recorder *recorder)
{
    if (!recorder->timeline)
        return NULL;
    timeline_values_catch_up(recorder->values, true);
    timeline_values_read_signals(recorder->values);
    recorder->timeline->duration = rig_now(recorder->rig) - recorder->start;
    return stop(recorder);
}

struct timeline_recorder *timeline_recorder_new(struct rig *rig, enum timeline_detail detail)
{
    struct timeline_recorder *recorder = xcalloc(1, sizeof *recorder);
    recorder->rig = rig;
    recorder->detail = detail;
    recorder->trace = trace_new(rig);
    recorder->tap = (struct tap){.frame = on_frame,
                                 .refusal = on_refusal,
                                 .change = on_change,
                                 .activity = on_activity,
                                 .fault = on_fault,
                                 .violation = on_violation,
                                 .context = recorder};
    rig_add_tap(rig, &recorder->tap);
    return recorder;
}

void timeline_recorder_free(struct timeline_recorder *recorder)
{
    if (!recorder)
        return;
    timeline_free(stop(recorder));
    rig_remove_tap(recorder->rig, &recorder->tap);
    trace_free(recorder->trace);
    strbuf_free(&recorder->subject);
    strbuf_free(&recorder->text);
    free(recorder);
}
