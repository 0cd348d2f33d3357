/* Measures, second by second, how much of a real bus the traffic would take. */
#pragma once

#include "rig/rig.h"

struct load_meter {
    uint64_t frames;
    nanos second_ends;
    uint64_t bits;
    uint64_t frames_before; /* at the start of this second */
    uint64_t last_bits;
    uint64_t last_frames;
    uint64_t warn_at; /* in bits */
    bool is_overloaded;
    struct throttle warnings;
};

/* Counts a frame of this length at the rig's present time, and warns of an overload. */
void load_count(struct bus *bus, unsigned bits);
