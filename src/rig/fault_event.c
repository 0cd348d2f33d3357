#include "rig/fault_event.h"

#include "can/candump.h"
#include "rig/bus.h"
#include "rig/device.h"
#include "rig/monitor/monitor.h"
#include "rig/rig_state.h"

void rig_tell_fault(const struct rig *rig, const struct fault_event *event)
{
    /* A frame fault matters only once it acts, which the bus itself tells the monitor. */
    bool disturbs = !event->bus && (event->phase == FAULT_BEGINS || !event->device);
    for (size_t i = 0; disturbs && i < rig->bus_count; i++)
        if (!event->device || device_bus(event->device) == rig->buses[i])
            monitor_disturb(rig->buses[i], event->device);
    for (size_t i = 0; i < rig->taps.count; i++)
        if (rig->taps.items[i]->fault)
            rig->taps.items[i]->fault(rig->taps.items[i]->context, rig->now, event);
}

void fault_event_name(const struct fault_event *event, struct strbuf *out)
{
    strbuf_add(out, event->device ? "node " : event->bus ? "bus " : "program");
    strbuf_add_printable(out, event->device ? device_name(event->device)
                              : event->bus  ? bus_name(event->bus)
                                            : "");
    strbuf_add(out, " fault ");
    strbuf_add_printable(out, event->name);
    if (event->argument && *event->argument) {
        strbuf_add(out, " ");
        strbuf_add_printable(out, event->argument);
    }
}

void fault_event_describe(const struct fault_event *event, struct strbuf *out)
{
    if (event->phase != FAULT_ACTS) {
        fault_event_name(event, out);
        strbuf_add(out, event->phase == FAULT_BEGINS ? " begins" : " ends");
        return;
    }
    char frame[CANDUMP_FRAME_ROOM];
    int length = (int)(candump_put_frame(frame, event->frame) - frame);
    strbuf_add_printable(out, bus_name(event->bus));
    strbuf_addf(out, " %.*s %s", length, frame, event->effect);
}
