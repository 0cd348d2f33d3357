#include "panel/capture.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "canopen/protocol.h"
#include "canopen/traits.h"
#include "rig/bus.h"

enum {
    SDO_ABORT_BYTE = 0x80,
};

struct known_bus {
    char *name;
    struct bus *bus; /* NULL once it is gone */
};

struct capture {
    struct rig *rig;
    struct tap tap;
    struct captured *frames;
    uint64_t frame_count;
    struct capture_event *events;
    uint64_t event_count;

    struct known_bus buses[CAPTURE_BUSES];
    size_t bus_count;
    uint64_t generation;
    uint64_t first_of_generation; /* the senders of earlier frames may be gone */

    uint64_t last_request;         /* the latest frame from outside */
    struct capture_event *refused; /* by `refuser`, whose abort may follow */
    const struct device *refuser;
};

static struct span held(uint64_t count, uint64_t room)
{
    return (struct span){count > room ? count - room : 0, count};
}

struct span capture_frames(const struct capture *capture)
{
    return held(capture->frame_count, CAPTURE_FRAMES);
}

struct span capture_events(const struct capture *capture)
{
    return held(capture->event_count, CAPTURE_EVENTS);
}

const struct captured *capture_frame(const struct capture *capture, uint64_t number)
{
    return &capture->frames[number % CAPTURE_FRAMES];
}

struct capture_event *capture_event(const struct capture *capture, uint64_t event_number)
{
    return &capture->events[event_number % CAPTURE_EVENTS];
}

const char *capture_bus_name(const struct capture *capture, const struct captured *captured)
{
    return capture->buses[captured->bus].name;
}

static void learn_bus(struct capture *capture, struct bus *bus)
{
    size_t i = 0;
    while (i < capture->bus_count && strcmp(capture->buses[i].name, bus_name(bus)) != 0)
        i++;
    if (i == CAPTURE_BUSES)
        return;
    if (i == capture->bus_count)
        capture->buses[capture->bus_count++].name = xstrdup(bus_name(bus));
    capture->buses[i].bus = bus;
}

static void learn_rig(struct capture *capture)
{
    capture->generation = rig_generation(capture->rig);
    capture->first_of_generation = capture->frame_count;
    for (size_t i = 0; i < capture->bus_count; i++)
        capture->buses[i].bus = NULL;
    for (size_t i = 0; i < rig_bus_count(capture->rig); i++)
        learn_bus(capture, rig_bus(capture->rig, i));
}

static void keep_up(struct capture *capture)
{
    if (capture->generation != rig_generation(capture->rig))
        learn_rig(capture);
}

struct bus_event capture_bus_event(struct capture *capture, uint64_t number, const struct captured *captured)
{
    keep_up(capture);
    return (struct bus_event){
        .bus = capture->buses[captured->bus].bus,
        .time = captured->time,
        .frame = &captured->frame,
        .traffic = (enum traffic)captured->traffic,
        .sender = number >= capture->first_of_generation ? captured->sender : NULL,
    };
}

static bool is_of_a_node(uint32_t frame_id, uint32_t base)
{
    return frame_id > base && frame_id <= base + NODE_ID_MAX;
}

static bool is_event(const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    if (is_of_a_node(frame->id, COB_HEARTBEAT))
        return frame->length == 1 && frame->data[0] == NMT_INITIALISING;
    if (event->traffic != TRAFFIC_FOREIGN)
        return event->traffic == TRAFFIC_SERVICE;
    return frame->id == COB_NMT || frame->id == COB_LSS_REQUEST || frame->id == COB_LSS_REPLY ||
           is_of_a_node(frame->id, COB_EMCY) || is_of_a_node(frame->id, COB_SDO_REQUEST) ||
           is_of_a_node(frame->id, COB_SDO_REPLY);
}

static struct capture_event *add_event(struct capture *capture, uint64_t number)
{
    /* A cyclic request that is refused may already have answers, which must stay behind it. */
    uint64_t place = capture->event_count++;
    for (; place > capture_events(capture).first && capture_event(capture, place - 1)->number > number;
         place--) {
        struct capture_event answer = *capture_event(capture, place - 1);
        *capture_event(capture, place - 1) = *capture_event(capture, place);
        *capture_event(capture, place) = answer;
    }
    struct captured *captured = &capture->frames[number % CAPTURE_FRAMES];
    struct capture_event *event = capture_event(capture, place);
    captured->is_event = true;
    event->number = number;
    event->captured = *captured;
    event->refusals = 0;
    strbuf_clear(&event->words);
    return event;
}

/* A refusal that ends in an abort is explained beside the abort. */
static void move_reason(struct capture *capture, struct capture_event *answer)
{
    const struct captured *captured = &answer->captured;
    struct capture_event *refused = capture->refused;
    if (!refused || captured->sender != capture->refuser)
        return;
    capture->refused = NULL;
    if (captured->time == refused->captured.time && is_of_a_node(captured->frame.id, COB_SDO_REPLY) &&
        captured->frame.data[0] == SDO_ABORT_BYTE) {
        memcpy(answer->reason, refused->reason, sizeof answer->reason);
        answer->refusals = refused->refusals;
        refused->refusals = 0;
    }
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct capture *capture = context;
    keep_up(capture);
    size_t bus = 0;
    while (bus < capture->bus_count && capture->buses[bus].bus != event->bus)
        bus++;
    if (bus == capture->bus_count)
        return;
    uint64_t number = capture->frame_count++;
    capture->frames[number % CAPTURE_FRAMES] = (struct captured){.time = event->time,
                                                                 .sender = event->sender,
                                                                 .frame = *event->frame,
                                                                 .bus = (uint8_t)bus,
                                                                 .traffic = (uint8_t)event->traffic};
    if (event->traffic == TRAFFIC_FOREIGN) {
        capture->last_request = number;
        capture->refused = NULL;
    }
    if (is_event(event))
        move_reason(capture, add_event(capture, number));
}

static struct capture_event *event_for(struct capture *capture, uint64_t number)
{
    struct span events = capture_events(capture);
    if (capture_frame(capture, number)->is_event)
        for (uint64_t i = events.end; i > events.first; i--)
            if (capture_event(capture, i - 1)->number == number)
                return capture_event(capture, i - 1);
    return add_event(capture, number);
}

static void on_refusal(void *context, const struct device *device, nanos time, const char *reason)
{
    struct capture *capture = context;
    if (!capture->frame_count)
        return;
    /* With no frame from outside at this instant, it is one from another node that is refused. */
    uint64_t number = capture->last_request;
    if (number < capture_frames(capture).first || capture_frame(capture, number)->time != time)
        number = capture->frame_count - 1;
    if (capture_frame(capture, number)->time != time)
        return;
    struct capture_event *event = event_for(capture, number);
    if (!event->refusals++) {
        size_t length = strnlen(reason, sizeof event->reason - 1);
        memcpy(event->reason, reason, length);
        event->reason[length] = '\0';
        capture->refused = event;
        capture->refuser = device;
    }
}

struct capture *capture_new(struct rig *rig)
{
    struct capture *capture = xcalloc(1, sizeof *capture);
    capture->rig = rig;
    capture->frames = xcalloc(CAPTURE_FRAMES, sizeof *capture->frames);
    capture->events = xcalloc(CAPTURE_EVENTS, sizeof *capture->events);
    capture->tap = (struct tap){.frame = on_frame, .refusal = on_refusal, .context = capture};
    learn_rig(capture);
    rig_add_tap(rig, &capture->tap);
    return capture;
}

void capture_free(struct capture *capture)
{
    rig_remove_tap(capture->rig, &capture->tap);
    for (size_t i = 0; i < CAPTURE_EVENTS; i++)
        strbuf_free(&capture->events[i].words);
    for (size_t i = 0; i < capture->bus_count; i++)
        free(capture->buses[i].name);
    free(capture->frames);
    free(capture->events);
    free(capture);
}
