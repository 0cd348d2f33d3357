/* A shaft as the rig has it: with a name, devices to tell of its motion, and maybe a drive to follow. */
#pragma once

#include "rig/rig.h"

/* `lead` is in millimetres a turn. A new rig has no axis, not even "main". */
struct axis *rig_add_axis(struct rig *rig, const char *name, struct real lead, struct problem *problem);
/* Remove its devices first. */
void rig_remove_axis(struct rig *rig, struct axis *axis);

const char *axis_name(const struct axis *axis);
/* To read; change it through the functions below. */
struct shaft *axis_shaft(const struct axis *axis);

/* Ends any following. */
void axis_start(struct axis *axis, nanos now, const struct motion *motion);

/* Where in a drive's frame its speed or position stands. */
struct follow {
    struct bus *bus; /* NULL for any */
    uint32_t frame_id;
    uint8_t offset;
    uint8_t size; /* 1 to 8 bytes, low byte first */
    bool is_signed;
    bool is_real; /* IEEE 754, of 4 or 8 bytes */
    bool is_position;
    turns worth; /* of one count */
    nanos lag;
};

/* The shaft stands until a frame comes. Frames too short for the value are ignored. */
void axis_follow(struct axis *axis, nanos now, const struct follow *follow);
bool axis_is_following(const struct axis *axis);
