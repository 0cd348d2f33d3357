/* What a person sees of an encoder. */
#pragma once

#include "device/encoder/profile.h"

enum {
    WORK_AREAS = 2,
    CAMS = 8, /* on each channel */
};

struct work_area {
    bool on;
    int64_t low;
    int64_t high;
};

struct cam_reading {
    bool enabled;
    bool inverted; /* its bit in 6302h */
    bool output;   /* its bit in 6300h, after polarity */
    int64_t low;
    int64_t high;
    int64_t hysteresis;
};

struct reading {
    int64_t position; /* as its position object reads */
    int64_t lowest;
    int64_t highest;
    double step; /* what a step of the position is, in degrees or millimetres; negative if it counts down */
    bool linear;
    int64_t speed;     /* as its speed object reads, or would */
    double speed_step; /* what a step of the speed is, in rpm or mm/s */
    struct work_area areas[WORK_AREAS];
    size_t cam_count; /* of the first channel; 0 if the device has no cams */
    struct cam_reading cams[CAMS];
};
