#include "rig/signals.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "rig/bus.h"
#include "rig/rig_shaft_state.h"

void signals_put(struct signal_table *table, const char *name, const char *bus,
                 const struct named_signal *model)
{
    struct named_signal *signal = name_index_find(&table->names, name);
    if (!signal) {
        signal = xcalloc(1, sizeof *signal);
        *ARRAY_APPEND(table->signals, table->count) = signal;
        signal->name = xstrdup(name);
        name_index_add(&table->names, signal->name, signal);
    }
    free(signal->definition);
    free(signal->bus);
    char *own_name = signal->name;
    *signal = *model;
    signal->name = own_name;
    signal->definition = xstrdup(model->definition);
    signal->bus = xstrdup(bus);
}

const struct named_signal *signals_find(const struct signal_table *table, const char *name)
{
    return name_index_find(&table->names, name);
}

void signals_clear(struct signal_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        free(table->signals[i]->name);
        free(table->signals[i]->definition);
        free(table->signals[i]->bus);
        free(table->signals[i]);
    }
    free(table->signals);
    name_index_clear(&table->names);
    *table = (struct signal_table){0};
}

struct signal_table *rig_signals(struct rig *rig)
{
    return &rig->signals;
}

static void describe_signal(const struct named_signal *signal, const struct frame *frame, struct strbuf *out)
{
    struct value value = {0};
    strbuf_addf(out, "%s ", signal->name);
    if (frame_field_read(&signal->field, frame, &value.bits)) {
        strbuf_add(out, "= ");
        value_format(frame_field_type(&signal->field), &value, out);
    } else {
        strbuf_add(out, "is missing");
    }
}

void signals_describe_frame(const struct rig *rig, const struct bus_event *event, struct strbuf *out)
{
    size_t start = out->length;
    for (size_t i = 0; i < rig->signals.count; i++) {
        const struct named_signal *signal = rig->signals.signals[i];
        if (!signal->is_in_frame || signal->field.frame_id != event->frame->id ||
            (signal->bus && strcasecmp(signal->bus, bus_name(event->bus)) != 0))
            continue;
        strbuf_add(out, out->length > start ? ", " : "");
        describe_signal(signal, event->frame, out);
    }
    for (size_t i = 0; rig->following && i < rig->shaft_count; i++) {
        if (!follower_listens(rig->shafts[i], event->bus, event->frame->id))
            continue;
        strbuf_add(out, out->length > start ? "; " : "");
        follower_describe(rig->shafts[i], event, out);
    }
}
