#include "report/routine_frames.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "canopen/predefined.h"
#include "canopen/traits.h"
#include "rig/bus.h"

#define QUICK_SUCCESSION (600 * MILLISECOND)

enum {
    SLOT_BITS = 10,
    SDO_HEAD_BYTES = 4, /* the command, the index and the sub-index */
    SERVICE_REPEATS = 4,
    STILL_REPEATS = 2,
    PAUSE_PERIODS = 4,
};

/* The latest frame with one key. If two keys share a slot, their frames merely count as new. */
struct routine_slot {
    uint64_t key;
    struct frame frame;
    nanos time;
    nanos longest_period;
    uint64_t repeats; /* how often the key has come again */
    uint64_t equals;  /* how often the same data have come again */
};

struct routine_frames {
    struct routine_slot slots[1 << SLOT_BITS];
};

struct routine_frames *routine_frames_new(void)
{
    return xcalloc(1, sizeof(struct routine_frames));
}

void routine_frames_free(struct routine_frames *routine)
{
    free(routine);
}

static bool is_service(const struct bus_event *event)
{
    uint32_t id = event->frame->id;
    if (cob_is_of_node(id, COB_HEARTBEAT))
        return cob_is_boot_up(event->frame);
    return event->traffic == TRAFFIC_SERVICE || cob_is_sdo(id) || id == COB_NMT || id == COB_LSS_REQUEST;
}

/* Services that differ in their first bytes are different things, although they share an id. */
static uint64_t key_of(const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    uint64_t key = frame->id;
    if (is_service(event))
        key |= (le_get(frame->data, min_size(frame->length, SDO_HEAD_BYTES)) + 1) << 32;
    for (const char *letter = bus_name(event->bus); *letter; letter++)
        key = (key ^ (unsigned char)*letter) * UINT64_C(0x9E3779B97F4A7C15);
    return key | 1;
}

bool routine_frames_take(struct routine_frames *routine, const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    uint64_t key = key_of(event);
    struct routine_slot *slot = &routine->slots[key >> (64 - SLOT_BITS)];
    nanos period = event->time - slot->time;
    bool follows_pause = is_service(event)
                             ? period > QUICK_SUCCESSION
                             : slot->longest_period && period / PAUSE_PERIODS >= slot->longest_period;
    if (slot->key != key || follows_pause || slot->frame.length != frame->length) {
        *slot = (struct routine_slot){.key = key, .frame = *frame, .time = event->time};
        return false;
    }
    bool is_equal = frame->id & FRAME_REMOTE || memcmp(slot->frame.data, frame->data, frame->length) == 0;
    bool has_news = !is_equal && slot->equals >= STILL_REPEATS;
    slot->frame = *frame;
    slot->time = event->time;
    slot->longest_period = later(slot->longest_period, period);
    slot->repeats++;
    slot->equals = is_equal ? slot->equals + 1 : 0;
    return !has_news && (!is_service(event) || slot->repeats >= SERVICE_REPEATS);
}
