#include "panel/history.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/predefined.h"
#include "canopen/protocol.h"
#include "canopen/sdo_frame.h"
#include "canopen/traits.h"
#include "rig/bus.h"

struct known_bus {
    char *name;
    struct bus *bus; /* NULL once it is gone */
};

struct history {
    struct rig *rig;
    struct tap tap;
    struct history_frame *frames;
    uint64_t frame_count;
    struct history_event *events;
    uint64_t event_count;

    struct known_bus buses[HISTORY_BUSES];
    size_t bus_count;
    uint64_t generation;
    uint64_t first_of_generation; /* the senders of earlier frames may be gone */

    uint64_t last_request;         /* the latest frame from outside */
    struct history_event *refused; /* by `refuser`, whose abort may follow */
    const struct device *refuser;
};

static struct history_span held(uint64_t count, uint64_t room)
{
    return (struct history_span){count > room ? count - room : 0, count};
}

struct history_span history_frames(const struct history *history)
{
    return held(history->frame_count, HISTORY_FRAMES);
}

struct history_span history_events(const struct history *history)
{
    return held(history->event_count, HISTORY_EVENTS);
}

const struct history_frame *history_frame(const struct history *history, uint64_t number)
{
    assert(number >= history_frames(history).first && number < history->frame_count);
    return &history->frames[number % HISTORY_FRAMES];
}

struct history_event *history_event(const struct history *history, uint64_t event_number)
{
    return &history->events[event_number % HISTORY_EVENTS];
}

const char *history_bus_name(const struct history *history, const struct history_frame *stored)
{
    return history->buses[stored->bus].name;
}

static void index_bus(struct history *history, struct bus *bus)
{
    size_t i = 0;
    while (i < history->bus_count && strcmp(history->buses[i].name, bus_name(bus)) != 0)
        i++;
    if (i == HISTORY_BUSES)
        return;
    if (i == history->bus_count)
        history->buses[history->bus_count++].name = xstrdup(bus_name(bus));
    history->buses[i].bus = bus;
}

static void index_rig(struct history *history)
{
    history->generation = rig_generation(history->rig);
    history->first_of_generation = history->frame_count;
    for (size_t i = 0; i < history->bus_count; i++)
        history->buses[i].bus = NULL;
    for (size_t i = 0; i < rig_bus_count(history->rig); i++)
        index_bus(history, rig_bus(history->rig, i));
}

static void follow_reload(struct history *history)
{
    if (history->generation != rig_generation(history->rig))
        index_rig(history);
}

struct bus_event history_bus_event(struct history *history, uint64_t number,
                                   const struct history_frame *stored)
{
    follow_reload(history);
    return (struct bus_event){
        .bus = history->buses[stored->bus].bus,
        .time = stored->time,
        .frame = &stored->frame,
        .traffic = (enum traffic)stored->traffic,
        .sender = number >= history->first_of_generation ? stored->sender : NULL,
    };
}

static bool is_event(const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    if (cob_is_of_node(frame->id, COB_HEARTBEAT))
        return cob_is_boot_up(frame);
    if (event->traffic != TRAFFIC_FOREIGN)
        return event->traffic == TRAFFIC_SERVICE;
    return frame->id == COB_NMT || cob_is_lss(frame->id) || cob_is_of_node(frame->id, COB_EMCY) ||
           cob_is_sdo(frame->id);
}

static struct history_event *add_event(struct history *history, uint64_t number)
{
    /* A cyclic request that is refused may already have answers, which must stay behind it. */
    uint64_t place = history->event_count++;
    for (; place > history_events(history).first && history_event(history, place - 1)->number > number;
         place--) {
        struct history_event answer = *history_event(history, place - 1);
        *history_event(history, place - 1) = *history_event(history, place);
        *history_event(history, place) = answer;
    }
    struct history_frame *stored = &history->frames[number % HISTORY_FRAMES];
    struct history_event *event = history_event(history, place);
    stored->is_event = true;
    event->number = number;
    event->stored = *stored;
    event->refusals = 0;
    strbuf_clear(&event->words);
    return event;
}

/* A refusal that ends in an abort is explained beside the abort. */
static void move_reason(struct history *history, struct history_event *answer)
{
    const struct history_frame *stored = &answer->stored;
    struct history_event *refused = history->refused;
    if (!refused || stored->sender != history->refuser)
        return;
    history->refused = NULL;
    if (stored->time == refused->stored.time && cob_is_of_node(stored->frame.id, COB_SDO_REPLY) &&
        stored->frame.data[0] == SDO_ABORT_BYTE) {
        memcpy(answer->reason, refused->reason, sizeof answer->reason);
        answer->refusals = refused->refusals;
        refused->refusals = 0;
    }
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct history *history = context;
    follow_reload(history);
    size_t bus = 0;
    while (bus < history->bus_count && history->buses[bus].bus != event->bus)
        bus++;
    if (bus == history->bus_count)
        return;
    uint64_t number = history->frame_count++;
    history->frames[number % HISTORY_FRAMES] = (struct history_frame){.time = event->time,
                                                                      .sender = event->sender,
                                                                      .frame = *event->frame,
                                                                      .bus = (uint8_t)bus,
                                                                      .traffic = (uint8_t)event->traffic};
    if (event->traffic == TRAFFIC_FOREIGN) {
        history->last_request = number;
        history->refused = NULL;
    }
    if (is_event(event))
        move_reason(history, add_event(history, number));
}

static struct history_event *event_for(struct history *history, uint64_t number)
{
    struct history_span events = history_events(history);
    if (history_frame(history, number)->is_event)
        for (uint64_t i = events.end; i > events.first; i--)
            if (history_event(history, i - 1)->number == number)
                return history_event(history, i - 1);
    return add_event(history, number);
}

static void on_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    struct history *history = context;
    if (!history->frame_count)
        return;
    /* With no frame from outside at this instant, it is one from another node that is refused. */
    uint64_t number = history->last_request;
    if (number < history_frames(history).first || history_frame(history, number)->time != time)
        number = history->frame_count - 1;
    if (history_frame(history, number)->time != time)
        return;
    struct history_event *event = event_for(history, number);
    if (!event->refusals++) {
        size_t length = strnlen(reason, sizeof event->reason - 1);
        memcpy(event->reason, reason, length);
        event->reason[length] = '\0';
        history->refused = event;
        history->refuser = device;
    }
}

struct history *history_new(struct rig *rig)
{
    struct history *history = xcalloc(1, sizeof *history);
    history->rig = rig;
    history->frames = xcalloc(HISTORY_FRAMES, sizeof *history->frames);
    history->events = xcalloc(HISTORY_EVENTS, sizeof *history->events);
    history->tap = (struct tap){.frame = on_frame, .refusal = on_refusal, .context = history};
    index_rig(history);
    rig_add_tap(rig, &history->tap);
    return history;
}

void history_free(struct history *history)
{
    rig_remove_tap(history->rig, &history->tap);
    for (size_t i = 0; i < HISTORY_EVENTS; i++)
        strbuf_free(&history->events[i].words);
    for (size_t i = 0; i < history->bus_count; i++)
        free(history->buses[i].name);
    free(history->frames);
    free(history->events);
    free(history);
}
