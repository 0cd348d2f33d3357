#include "script/frame_watch.h"

#include "rig/bus.h"
#include "rig/last_frames.h"

static void tell(const struct frame_watch *watch, enum frame_side side, const struct bus_event *event)
{
    watch->seen(watch->context, side, event->bus, event->frame,
                last_frames_newest(rig_last_frames(watch->rig)));
}

static void on_frame(void *context, const struct bus_event *event)
{
    tell(context, FRAME_JUST_AFTER, event);
}

static void on_frame_ahead(void *context, const struct bus_event *event)
{
    tell(context, FRAME_JUST_BEFORE, event);
}

void frame_watch_start(struct frame_watch *watch, uint64_t past)
{
    watch->tap = (struct tap){.frame = on_frame, .frame_ahead = on_frame_ahead, .context = watch};
    watch->is_on = true;
    rig_add_tap(watch->rig, &watch->tap);
    rig_look_ahead(watch->rig, true);
    const struct bus *bus;
    for (const struct seen_frame *seen;
         (seen = last_frames_next(rig_last_frames(watch->rig), rig_now(watch->rig), past, &bus));
         past = seen->serial)
        watch->seen(watch->context, FRAME_JUST_AFTER, bus, &seen->frame, seen->serial);
}

void frame_watch_stop(struct frame_watch *watch)
{
    if (!watch->is_on)
        return;
    watch->is_on = false;
    rig_look_ahead(watch->rig, false);
    rig_remove_tap(watch->rig, &watch->tap);
}
