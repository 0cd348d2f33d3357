#include "rig/bus_state.h"
#include "rig/device_state.h"

static uint32_t rate_of(const struct bus *bus)
{
    return bus->bitrate || !bus->nodes.count ? bus->bitrate : node_bitrate(bus->nodes.devices[0]->node);
}

static void start_second(struct bus *bus, nanos now)
{
    struct load_meter *meter = &bus->meter;
    bool follows_on = now < meter->second_ends + SECOND;
    meter->last_bits = follows_on ? meter->bits : 0;
    meter->last_frames = follows_on ? meter->frames - meter->frames_before : 0;
    meter->frames_before = meter->frames;
    meter->bits = 0;
    meter->second_ends = now - now % SECOND + SECOND;
    meter->is_overloaded &= meter->last_bits > rate_of(bus);
    meter->warn_at = meter->is_overloaded || !rate_of(bus) ? UINT64_MAX : rate_of(bus);
}

static void warn(struct bus *bus)
{
    struct load_meter *meter = &bus->meter;
    meter->is_overloaded = true;
    meter->warn_at = UINT64_MAX;
    if (throttle_pass(&meter->warnings, bus->rig->now, 2, 600 * SECOND))
        report(&bus->rig->reporter, SEVERITY_WARNING,
               "%s: this traffic would overload a real bus of %u kbit/s; send less often, or choose a higher "
               "bit rate",
               bus->name, rate_of(bus) / 1000);
}

void load_count(struct bus *bus, const struct frame *frame)
{
    struct load_meter *meter = &bus->meter;
    if (bus->rig->now >= meter->second_ends)
        start_second(bus, bus->rig->now);
    meter->frames++;
    meter->bits += frame_bits(frame);
    if (meter->bits > meter->warn_at)
        warn(bus);
}

struct bus_load bus_load(struct bus *bus, nanos now)
{
    const struct load_meter *meter = &bus->meter;
    if (now >= meter->second_ends)
        start_second(bus, now);
    uint32_t rate = rate_of(bus);
    return (struct bus_load){meter->frames, meter->last_frames, rate ? (double)meter->last_bits / rate : 0,
                             rate};
}
