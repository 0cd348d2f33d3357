#include "rig/bus_state.h"
#include "rig/device_state.h"

__attribute__((cold)) static void start_second(struct bus *bus, nanos now)
{
    struct load_meter *meter = &bus->meter;
    bool follows_on = now < meter->second_ends + SECOND;
    meter->last_bits = follows_on ? meter->bits : 0;
    meter->last_frames = follows_on ? meter->frames - meter->frames_before : 0;
    meter->frames_before = meter->frames;
    meter->bits = 0;
    meter->second_ends = now - now % SECOND + SECOND;
    meter->is_overloaded &= meter->last_bits > bus_effective_bitrate(bus);
    meter->warn_at = meter->is_overloaded || !bus_effective_bitrate(bus) || bus_is_paced(bus)
                         ? UINT64_MAX
                         : bus_effective_bitrate(bus);
}

__attribute__((cold)) static void warn(struct bus *bus)
{
    struct load_meter *meter = &bus->meter;
    meter->is_overloaded = true;
    meter->warn_at = UINT64_MAX;
    if (throttle_pass(&meter->warnings, bus->rig->now, 2, 600 * SECOND))
        report(&bus->rig->reporter, SEVERITY_WARNING,
               "%s: this traffic would overload a real bus of %u kbit/s; send less often, or choose a higher "
               "bit rate",
               bus->name, bus_effective_bitrate(bus) / 1000);
}

void load_count(struct bus *bus, unsigned bits)
{
    struct load_meter *meter = &bus->meter;
    if (bus->rig->now >= meter->second_ends)
        start_second(bus, bus->rig->now);
    meter->frames++;
    meter->bits += bits;
    if (meter->bits > meter->warn_at)
        warn(bus);
}

struct bus_load bus_load(struct bus *bus, nanos now)
{
    const struct load_meter *meter = &bus->meter;
    if (now >= meter->second_ends)
        start_second(bus, now);
    uint32_t rate = bus_effective_bitrate(bus);
    /* A frame counts in the second in which it ends, so a full wire can show a few bits too many. */
    uint64_t bits = bus_is_paced(bus) && meter->last_bits > rate ? rate : meter->last_bits;
    return (struct bus_load){meter->frames, meter->last_frames, rate ? (double)bits / rate : 0, rate};
}
