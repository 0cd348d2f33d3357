#include "rig/last_frames.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

struct bus_frames {
    const struct bus *bus;
    struct seen_frame *standard; /* by id */
    struct seen_frame *extended; /* sorted by id */
    size_t extended_count;
};

struct instant_frame {
    const struct bus *bus;
    struct seen_frame seen;
    struct seen_frame replaced; /* what was the latest frame of its id before it */
};

struct last_frames {
    uint64_t newest;
    uint64_t newest_foreign;
    struct bus_frames buses[RIG_BUSES_MAX];
    size_t bus_count;

    size_t readers;
    nanos instant_time;
    struct instant_frame *instant; /* with consecutive serial numbers */
    size_t instant_count;
    size_t instant_capacity;
};

struct last_frames *last_frames_new(void)
{
    return xcalloc(1, sizeof(struct last_frames));
}

void last_frames_free(struct last_frames *last)
{
    last_frames_forget(last, NULL);
    free(last->instant);
    free(last);
}

void last_frames_forget(struct last_frames *last, const struct bus *bus)
{
    for (size_t i = last->bus_count; i--;) {
        if (bus && last->buses[i].bus != bus)
            continue;
        free(last->buses[i].standard);
        free(last->buses[i].extended);
        last->buses[i] = last->buses[--last->bus_count];
    }
    last->instant_count = 0;
}

static struct bus_frames *frames_of(struct last_frames *last, const struct bus *bus)
{
    for (size_t i = 0; i < last->bus_count; i++)
        if (last->buses[i].bus == bus)
            return &last->buses[i];
    assert(last->bus_count < RIG_BUSES_MAX);
    last->buses[last->bus_count] = (struct bus_frames){
        .bus = bus, .standard = xcalloc(FRAME_STANDARD_MASK + 1, sizeof(struct seen_frame))};
    return &last->buses[last->bus_count++];
}

/* Returns the place that a 29-bit id has, or would have. */
static size_t extended_place(const struct bus_frames *frames, uint32_t frame_id)
{
    size_t low = 0;
    for (size_t high = frames->extended_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (frames->extended[middle].frame.id < frame_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct seen_frame *find_slot(const struct bus_frames *frames, uint32_t frame_id)
{
    if (frame_id <= FRAME_STANDARD_MASK)
        return &frames->standard[frame_id];
    size_t place = extended_place(frames, frame_id);
    bool found = place < frames->extended_count && frames->extended[place].frame.id == frame_id;
    return found ? &frames->extended[place] : NULL;
}

static void drop_oldest_extended(struct bus_frames *frames)
{
    struct seen_frame *oldest = frames->extended;
    const struct seen_frame *last = frames->extended + --frames->extended_count;
    for (struct seen_frame *seen = oldest; seen <= last; seen++)
        if (seen->serial < oldest->serial)
            oldest = seen;
    memmove(oldest, oldest + 1, (size_t)(last - oldest) * sizeof *oldest);
}

static struct seen_frame *add_extended(struct bus_frames *frames, uint32_t frame_id)
{
    if (!frames->extended)
        frames->extended = xcalloc(LAST_FRAMES_EXTENDED_MAX, sizeof *frames->extended);
    if (frames->extended_count == LAST_FRAMES_EXTENDED_MAX)
        drop_oldest_extended(frames);
    size_t place = extended_place(frames, frame_id);
    struct seen_frame *slot = &frames->extended[place];
    memmove(slot + 1, slot, (frames->extended_count++ - place) * sizeof *slot);
    *slot = (struct seen_frame){0};
    return slot;
}

static struct instant_frame *append_to_instant(struct last_frames *last, nanos time)
{
    if (time != last->instant_time)
        last->instant_count = 0;
    last->instant_time = time;
    if (last->instant_count == LAST_FRAMES_INSTANT_MAX) {
        last->instant_count /= 2;
        memcpy(last->instant, last->instant + last->instant_count,
               last->instant_count * sizeof *last->instant);
    }
    if (last->instant_count == last->instant_capacity) {
        last->instant_capacity = last->instant_capacity ? 2 * last->instant_capacity : 16;
        last->instant = xreallocarray(last->instant, last->instant_capacity, sizeof *last->instant);
    }
    return &last->instant[last->instant_count++];
}

/* Puts the event's frame in the place of the frame before it. */
static inline void replace(struct seen_frame *seen, uint64_t serial, const struct bus_event *event)
{
    const struct frame *frame = event->frame;
    if (!event->sender && seen->serial && frame_has_same_data(frame, &seen->frame)) {
        seen->repeats++;
        seen->cycle = event->time - seen->time;
    }
    if (frame->length > seen->longest)
        seen->longest = frame->length;
    seen->serial = serial;
    seen->frame = *frame;
    seen->time = event->time;
    seen->count++;
}

__attribute__((noinline)) static void add_any(struct last_frames *last, const struct bus_event *event)
{
    struct seen_frame unkept = {0};
    struct seen_frame *slot = &unkept;
    if (!(event->frame->id & FRAME_REMOTE)) {
        struct bus_frames *frames = frames_of(last, event->bus);
        slot = find_slot(frames, event->frame->id);
        slot = slot ? slot : add_extended(frames, event->frame->id);
    }
    struct seen_frame seen = *slot;
    replace(&seen, last->newest, event);
    if (last->readers)
        *append_to_instant(last, event->time) = (struct instant_frame){event->bus, seen, *slot};
    *slot = seen;
}

void last_frames_add(struct last_frames *last, const struct bus_event *event)
{
    last->newest++;
    if (!event->sender)
        last->newest_foreign = last->newest;
    /* Every frame comes this way, so the most common kind takes a short cut. */
    uint32_t frame_id = event->frame->id;
    for (size_t i = 0; !last->readers && frame_id <= FRAME_STANDARD_MASK && i < last->bus_count; i++) {
        if (last->buses[i].bus == event->bus) {
            replace(&last->buses[i].standard[frame_id], last->newest, event);
            /* Nodes mostly send in the order of their ids. */
            __builtin_prefetch(&last->buses[i].standard[(frame_id + 3) & FRAME_STANDARD_MASK]);
            return;
        }
    }
    add_any(last, event);
}

uint64_t last_frames_newest(const struct last_frames *last)
{
    return last->newest;
}

uint64_t last_frames_newest_foreign(const struct last_frames *last)
{
    return last->newest_foreign;
}

void last_frames_keep_instant(struct last_frames *last, bool on)
{
    assert(on || last->readers);
    last->readers = on ? last->readers + 1 : last->readers - 1;
    if (!last->readers)
        last->instant_count = 0;
}

/* Returns the place of the instant's first frame above `serial`, or their number. */
static size_t place_above(const struct last_frames *last, uint64_t serial)
{
    uint64_t newer = serial < last->newest ? last->newest - serial : 0;
    return newer < last->instant_count ? last->instant_count - (size_t)newer : 0;
}

const struct seen_frame *last_frames_next(const struct last_frames *last, nanos now, uint64_t serial,
                                          const struct bus **bus)
{
    size_t place = place_above(last, serial);
    if (now != last->instant_time || place == last->instant_count)
        return NULL;
    *bus = last->instant[place].bus;
    return &last->instant[place].seen;
}

static struct seen_frame find_on_bus(const struct last_frames *last, const struct bus_frames *frames,
                                     uint32_t frame_id, uint64_t serial)
{
    const struct seen_frame *latest = find_slot(frames, frame_id);
    if (!latest)
        return (struct seen_frame){0};
    for (size_t i = place_above(last, serial); latest->serial > serial && i < last->instant_count; i++)
        if (last->instant[i].bus == frames->bus && last->instant[i].seen.frame.id == frame_id)
            return last->instant[i].replaced;
    return *latest;
}

const struct seen_frame *last_frames_latest(const struct last_frames *last, const struct bus *bus,
                                            uint32_t frame_id)
{
    static const struct seen_frame none;
    const struct seen_frame *seen = NULL;
    for (size_t i = 0; !seen && i < last->bus_count; i++)
        if (last->buses[i].bus == bus)
            seen = find_slot(&last->buses[i], frame_id);
    return seen ? seen : &none;
}

struct seen_frame last_frames_find(const struct last_frames *last, const struct bus *bus, uint32_t frame_id,
                                   uint64_t serial)
{
    struct seen_frame latest = {0};
    for (size_t i = 0; i < last->bus_count; i++) {
        if (bus && last->buses[i].bus != bus)
            continue;
        struct seen_frame seen = find_on_bus(last, &last->buses[i], frame_id, serial);
        uint64_t count = latest.count + seen.count;
        if (seen.serial > latest.serial)
            latest = seen;
        latest.count = count;
    }
    return latest;
}
