#include "links/link.h"

#include <string.h>

#include "rig/bus.h"

enum {
    RESUME_ROOM = 16, /* frames; waiting for this many saves a system call for each */
};

struct frame link_frame_of(const struct can_frame *raw)
{
    struct frame frame = {.id = raw->can_id, .length = raw->len < FRAME_BYTES ? raw->len : FRAME_BYTES};
    if (!(frame.id & FRAME_EXTENDED))
        frame.id &= FRAME_REMOTE | FRAME_STANDARD_MASK;
    if (!(frame.id & FRAME_REMOTE))
        memcpy(frame.data, raw->data, frame.length);
    return frame;
}

struct bus *link_find_bus(const struct rig *rig, const char *name)
{
    struct problem ignored;
    if (rig_bus_count(rig) == 1 && (!strcmp(name, "can0") || !strcmp(name, "vcan0")))
        return rig_bus(rig, 0);
    return rig_find_bus(rig, name, &ignored);
}

void link_pace_reader(struct live *live, ev_io *reader, const struct bus *bus, const void *source)
{
    size_t room = bus_room(bus, source);
    if (!room)
        ev_io_stop(live_loop(live), reader);
    else if (room >= RESUME_ROOM)
        ev_io_start(live_loop(live), reader);
}
