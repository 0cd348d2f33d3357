/* A shaft in a rig. It has a name, the devices that sit on it, and perhaps a value to follow. */
#pragma once

#include "plant/mechanics.h"
#include "rig/frame_field.h"

/* `lead` is in millimetres a turn. A new rig has no shaft, not even "main". */
struct rig_shaft *rig_add_shaft(struct rig *rig, const char *name, struct real lead, struct problem *problem);
/* Remove its devices first. */
void rig_remove_shaft(struct rig *rig, struct rig_shaft *shaft);

const char *rig_shaft_name(const struct rig_shaft *shaft);
/* The shaft is only to be read. Change it through the functions below. */
struct shaft *rig_shaft_kinematics(const struct rig_shaft *shaft);
struct mechanics *rig_shaft_mechanics(const struct rig_shaft *shaft);
/* Returns the enabled drive that the shaft obeys, or NULL. */
const struct device *rig_shaft_driver(const struct rig_shaft *shaft);

/* Starts a motion, which ends any following. */
void rig_shaft_start(struct rig_shaft *shaft, nanos now, const struct motion *motion);

/*
 * NULL takes the end stops away. The present motion goes on. It fails if coupled shafts would have no room.
 */
bool rig_shaft_set_end_stops(struct rig_shaft *shaft, nanos now, const struct end_stops *stops);

/* plant/mechanics.h describes these four. */
void rig_shaft_set_load(struct rig_shaft *shaft, nanos now, turns load);
void rig_shaft_set_brake(struct rig_shaft *shaft, nanos now, bool closed);
bool rig_shaft_couple(struct rig_shaft *shaft, nanos now, struct rig_shaft *other, struct problem *problem);
void rig_shaft_uncouple(struct rig_shaft *shaft, nanos now);

/* Puts it at 0, with no end stops, load, brake or coupling. */
void rig_shaft_reset(struct rig_shaft *shaft, nanos now);

/* Whether it has a follower; see follower.h. */
bool rig_shaft_is_following(const struct rig_shaft *shaft);
