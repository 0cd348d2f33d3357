/*
 * The drive behind `shaft NAME follow`. It belongs to the shaft, and lasts until another motion takes over.
 */
#pragma once

#include "rig/rig_shaft.h"

#define FOLLOW_NO_FRAME UINT32_MAX

/* What a shaft follows, and how. */
struct follow {
    uint32_t frame_id;     /* FOLLOW_NO_FRAME if follower_set_value() brings the value */
    const struct bus *bus; /* NULL for any */
    struct frame_field field;
    turns worth;        /* of one count */
    turns acceleration; /* also for braking; 0 to change speed at once */
    nanos lag;
    nanos timeout; /* between two frames, or NEVER */
    bool is_position;
    bool is_linear; /* the worth was given as a length */
};

/* The `while` of a follower. The rig cannot evaluate a condition, so it calls back. */
struct follow_condition {
    /* Reading a node can change it, so a trace does not allow that. The answer may then be an earlier one. */
    bool (*holds)(void *context, nanos now, bool may_read_nodes);
    /* Another motion has taken over, or the shaft is being removed. */
    void (*end)(void *context);
    void *context;
};

/* Stops the shaft. It then moves as the value says, until the next rig_shaft_start(). */
void follower_start(struct rig_shaft *shaft, nanos now, const struct follow *follow);

/* The shaft must be following for these four. */
void follower_set_condition(struct rig_shaft *shaft, const struct follow_condition *condition);
/* Takes a value that lies in no frame, in counts; or NULL if there is none. follower_update() acts on it. */
void follower_set_value(struct rig_shaft *shaft, const struct real *counts);
/* Call it when the condition or the value may have changed. */
void follower_update(struct rig_shaft *shaft, nanos now);
/* Brakes the shaft, and ends the following. */
void follower_stop(struct rig_shaft *shaft, nanos now);

/* The rest serves the files of this folder, and takes any shaft. */
void follower_end(struct rig_shaft *shaft);
/* Whether the shaft follows frames with this id on this bus. */
bool follower_listens(const struct rig_shaft *shaft, const struct bus *bus, uint32_t frame_id);
/* Takes the frame if the shaft follows it. */
void follower_hear(struct rig_shaft *shaft, const struct bus *bus, const struct frame *frame);
/* Appends what a frame that the shaft listens to means to it. */
void follower_describe(const struct rig_shaft *shaft, const struct bus_event *event, struct strbuf *out);
/* Stops the shaft if it follows this bus, which is about to be removed. */
void follower_forget_bus(struct rig_shaft *shaft, const struct bus *bus);
