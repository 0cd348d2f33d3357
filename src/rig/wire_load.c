/* Other devices' traffic, which `bus NAME load` adds: one frame, repeated to take a share of the wire. */
#include <assert.h>

#include "rig/bus_state.h"

enum {
    /* A few may wait behind other frames, so that the share is reached. Beyond that the bus is full. */
    WAITING_MAX = 16,
};

static void on_period(void *context, nanos now)
{
    struct bus *bus = context;
    struct added_load *load = &bus->added_load;
    int64_t bits = wire_frame_length(bus->wire, &load->frame);
    nanos period = bits * SECOND * 1000 / ((int64_t)bus_wire_bitrate(bus) * load->permille);
    schedule_set(bus->rig->schedule, &load->timer, now + period);
    if (wire_waiting(bus->wire, load) < WAITING_MAX)
        bus_receive(bus, now, &load->frame, load);
}

bool bus_check_load(const struct bus *bus, struct problem *problem)
{
    return bus->wire ||
           problem_set(problem,
                       "the bus %s is instant, so no load can delay its frames; start encsimd with --wire",
                       bus->name);
}

uint32_t bus_added_load(const struct bus *bus, uint32_t *frame_id)
{
    *frame_id = bus->added_load.frame.id;
    return bus->added_load.permille;
}

void bus_set_load(struct bus *bus, nanos now, uint32_t permille, uint32_t frame_id)
{
    assert(permille <= 1000 && (bus->wire || !permille));
    struct added_load *load = &bus->added_load;
    schedule_set(bus->rig->schedule, &load->timer, NEVER);
    *load = (struct added_load){
        .timer = {.callback = on_period,
                  .context = bus,
                  .rank = RANK_WIRE + RANK_WIRES + bus->order % RANK_WIRES},
        .frame = {.id = frame_id, .length = FRAME_BYTES},
        .permille = permille,
    };
    if (permille)
        schedule_set(bus->rig->schedule, &load->timer, rig_advance(bus->rig, now));
}
