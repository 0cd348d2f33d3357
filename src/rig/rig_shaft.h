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

/* NULL takes the end stops away. The present motion goes on. It fails if coupled shafts would have no room.
 */
bool rig_shaft_set_end_stops(struct rig_shaft *shaft, nanos now, const struct end_stops *stops);

/* plant/mechanics.h describes these four. */
void rig_shaft_set_load(struct rig_shaft *shaft, nanos now, turns load);
void rig_shaft_set_brake(struct rig_shaft *shaft, nanos now, bool closed);
bool rig_shaft_couple(struct rig_shaft *shaft, nanos now, struct rig_shaft *other, struct problem *problem);
void rig_shaft_uncouple(struct rig_shaft *shaft, nanos now);

/* Puts it at 0, with no end stops, load, brake or coupling. */
void rig_shaft_reset(struct rig_shaft *shaft, nanos now);

#define FOLLOW_NO_FRAME UINT32_MAX

/* What a shaft follows, and who drives it accordingly. */
struct follow {
    uint32_t frame_id;     /* FOLLOW_NO_FRAME if the value lies in no frame */
    const struct bus *bus; /* NULL for any */
    struct frame_field field;
    turns worth;        /* of one count */
    turns acceleration; /* also for braking; 0 to change speed at once */
    bool is_position;
    bool is_linear; /* the worth was given as a length */

    /* Gets each frame with that id, before the nodes do. */
    void (*receive)(void *context, nanos now, const struct frame *frame);
    /* Whether its condition is false, with the frame that is passing. It may be NULL. */
    bool (*is_disabled)(const void *context, nanos now);
    /* Another motion has taken over, or the shaft is being removed. */
    void (*end)(void *context);
    void *context;
};

/* Stops the shaft. From then on it moves as rig_shaft_drive() says, until the next rig_shaft_start(). */
void rig_shaft_follow(struct rig_shaft *shaft, nanos now, const struct follow *follow);
/* Starts a motion without ending the following. */
void rig_shaft_drive(struct rig_shaft *shaft, const struct motion *motion);
bool rig_shaft_is_following(const struct rig_shaft *shaft);
