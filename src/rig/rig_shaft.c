#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/device_state.h"
#include "rig/rig_shaft_state.h"

struct rig_shaft *rig_add_shaft(struct rig *rig, const char *name, struct real lead, struct problem *problem)
{
    if (!rig_check_name("shaft", name, problem))
        return NULL;
    if (name_index_find(&rig->shaft_names, name)) {
        problem_set(problem, "there are two shafts named \"%s\"; rename one", name);
        return NULL;
    }
    struct rig_shaft *shaft = xcalloc(1, sizeof *shaft);
    *shaft = (struct rig_shaft){.rig = rig, .name = xstrdup(name), .kinematics = shaft_new(lead)};
    *ARRAY_APPEND(rig->shafts, rig->shaft_count) = shaft;
    name_index_add(&rig->shaft_names, shaft->name, shaft);
    rig->generation++;
    return shaft;
}

static void end_following(struct rig_shaft *shaft)
{
    if (!shaft->is_following)
        return;
    shaft->is_following = false;
    shaft->rig->following--;
    shaft->follow.end(shaft->follow.context);
}

void rig_remove_shaft(struct rig *rig, struct rig_shaft *shaft)
{
    assert(!shaft->nodes.count);
    end_following(shaft);
    name_index_remove(&rig->shaft_names, shaft->name);
    ARRAY_REMOVE(rig->shafts, rig->shaft_count, shaft);
    rig->generation++;
    rig_tell_change(rig);
    shaft_free(shaft->kinematics);
    free(shaft->nodes.devices);
    free(shaft->name);
    free(shaft);
}

const char *rig_shaft_name(const struct rig_shaft *shaft)
{
    return shaft->name;
}

struct shaft *rig_shaft_kinematics(const struct rig_shaft *shaft)
{
    return shaft->kinematics;
}

bool rig_shaft_is_following(const struct rig_shaft *shaft)
{
    return shaft->is_following;
}

static void tell_moved(struct rig_shaft *shaft)
{
    /* Every encoder must know of the motion before any of them acts on it. */
    for (size_t i = 0; i < shaft->nodes.count; i++)
        encoder_moved(shaft->nodes.devices[i]->encoder, shaft->rig->now);
    for (size_t i = 0; i < shaft->nodes.count; i++)
        device_settle(shaft->nodes.devices[i]);
    rig_tell_change(shaft->rig);
}

void rig_shaft_drive(struct rig_shaft *shaft, const struct motion *motion)
{
    shaft_start(shaft->kinematics, shaft->rig->now, motion);
    tell_moved(shaft);
}

void rig_shaft_start(struct rig_shaft *shaft, nanos now, const struct motion *motion)
{
    rig_advance(shaft->rig, now);
    end_following(shaft);
    rig_shaft_drive(shaft, motion);
    rig_deliver_loopback(shaft->rig);
}

void rig_shaft_set_end_stops(struct rig_shaft *shaft, nanos now, const struct end_stops *stops)
{
    shaft_set_end_stops(shaft->kinematics, rig_advance(shaft->rig, now), stops);
    tell_moved(shaft);
    rig_deliver_loopback(shaft->rig);
}

void rig_shaft_follow(struct rig_shaft *shaft, nanos now, const struct follow *follow)
{
    rig_shaft_start(shaft, now, &(struct motion){.kind = MOTION_STOP, .acceleration = follow->acceleration});
    shaft->follow = *follow;
    shaft->is_following = true;
    shaft->rig->following++;
}

bool rig_shaft_follows(const struct rig_shaft *shaft, const struct bus *bus, uint32_t frame_id)
{
    const struct follow *follow = &shaft->follow;
    return shaft->is_following && frame_id == follow->frame_id && (!follow->bus || follow->bus == bus);
}

void rig_shaft_hear(struct rig_shaft *shaft, const struct bus *bus, const struct frame *frame)
{
    if (rig_shaft_follows(shaft, bus, frame->id))
        shaft->follow.receive(shaft->follow.context, shaft->rig->now, frame);
}
