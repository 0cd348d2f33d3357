#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "rig/bus_state.h"
#include "rig/device_state.h"

struct listening {
    uint32_t frame_id;
    uint32_t place; /* in the bus's nodes */
};

struct dispatch_builder {
    struct dispatch *dispatch;
    uint32_t place;
};

/* 29-bit ids share their bits with 11-bit ones: a set bit only means "maybe". */
static unsigned bit_of(uint32_t frame_id)
{
    return (frame_id & FRAME_STANDARD_MASK) | (frame_id & FRAME_REMOTE ? FRAME_STANDARD_MASK + 1 : 0);
}

bool dispatch_may_be_heard(const struct dispatch *dispatch, uint32_t frame_id)
{
    unsigned bit = bit_of(frame_id);
    return dispatch->is_stale || dispatch->heard[bit / 64] >> bit % 64 & 1;
}

static void add(void *context, uint32_t frame_id)
{
    const struct dispatch_builder *builder = context;
    struct dispatch *dispatch = builder->dispatch;
    *ARRAY_APPEND(dispatch->listenings, dispatch->count) = (struct listening){frame_id, builder->place};
    dispatch->heard[bit_of(frame_id) / 64] |= UINT64_C(1) << bit_of(frame_id) % 64;
}

static int compare(const void *first, const void *second)
{
    const struct listening *a = first;
    const struct listening *b = second;
    if (a->frame_id != b->frame_id)
        return a->frame_id < b->frame_id ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

static void rebuild(struct bus *bus)
{
    struct dispatch *dispatch = &bus->dispatch;
    free(dispatch->listenings);
    *dispatch = (struct dispatch){0};
    for (uint32_t place = 0; place < bus->nodes.count; place++)
        node_list_listened(bus->nodes.devices[place]->node, add, &(struct dispatch_builder){dispatch, place});
    for (size_t place = bus->nodes.count; place--;)
        if (node_id(bus->nodes.devices[place]->node) <= NODE_ID_MAX)
            dispatch->places[node_id(bus->nodes.devices[place]->node)] = (uint8_t)place;
    if (dispatch->count)
        qsort(dispatch->listenings, dispatch->count, sizeof *dispatch->listenings, compare);
}

static size_t first_with_id(const struct dispatch *dispatch, uint32_t frame_id)
{
    size_t first = 0;
    for (size_t count = dispatch->count; count > 1; count -= count / 2)
        first += dispatch->listenings[first + count / 2 - 1].frame_id < frame_id ? count / 2 : 0;
    return first;
}

void dispatch_frame(struct bus *bus, const struct frame *frame, const struct device *sender)
{
    const struct dispatch *dispatch = &bus->dispatch;
    if (dispatch->is_stale)
        rebuild(bus);
    if (!dispatch_may_be_heard(dispatch, frame->id))
        return;
    const struct device *previous = NULL;
    for (size_t i = first_with_id(dispatch, frame->id);
         i < dispatch->count && dispatch->listenings[i].frame_id == frame->id; i++) {
        struct device *device = bus->nodes.devices[dispatch->listenings[i].place];
        /* A node may have two uses for one id. */
        if (device != sender && device != previous) {
            node_receive(device->node, bus->rig->now, frame);
            device_settle(device);
        }
        previous = device;
    }
}
