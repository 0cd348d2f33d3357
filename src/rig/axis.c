#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/axis_state.h"
#include "rig/device_state.h"

struct axis *rig_add_axis(struct rig *rig, const char *name, struct real lead, struct problem *problem)
{
    if (!rig_check_name("shaft", name, problem))
        return NULL;
    if (name_index_find(&rig->axis_names, name)) {
        problem_set(problem, "there are two shafts named \"%s\"; rename one", name);
        return NULL;
    }
    struct axis *axis = xcalloc(1, sizeof *axis);
    *axis = (struct axis){.rig = rig, .name = xstrdup(name), .shaft = shaft_new(lead)};
    *ARRAY_APPEND(rig->axes, rig->axis_count) = axis;
    name_index_add(&rig->axis_names, axis->name, axis);
    rig->generation++;
    return axis;
}

static void end_following(struct axis *axis)
{
    if (!axis->is_following)
        return;
    axis->is_following = false;
    axis->rig->following--;
    axis->follow.end(axis->follow.context);
}

void rig_remove_axis(struct rig *rig, struct axis *axis)
{
    assert(!axis->nodes.count);
    end_following(axis);
    name_index_remove(&rig->axis_names, axis->name);
    ARRAY_REMOVE(rig->axes, rig->axis_count, axis);
    rig->generation++;
    rig_tell_change(rig);
    shaft_free(axis->shaft);
    free(axis->nodes.devices);
    free(axis->name);
    free(axis);
}

const char *axis_name(const struct axis *axis)
{
    return axis->name;
}

struct shaft *axis_shaft(const struct axis *axis)
{
    return axis->shaft;
}

bool axis_is_following(const struct axis *axis)
{
    return axis->is_following;
}

static void tell_moved(struct axis *axis)
{
    /* Every encoder must know of the motion before any of them acts on it. */
    for (size_t i = 0; i < axis->nodes.count; i++)
        encoder_moved(axis->nodes.devices[i]->encoder, axis->rig->now);
    for (size_t i = 0; i < axis->nodes.count; i++)
        device_settle(axis->nodes.devices[i]);
    rig_tell_change(axis->rig);
}

void axis_drive(struct axis *axis, const struct motion *motion)
{
    shaft_start(axis->shaft, axis->rig->now, motion);
    tell_moved(axis);
}

void axis_start(struct axis *axis, nanos now, const struct motion *motion)
{
    rig_advance(axis->rig, now);
    end_following(axis);
    axis_drive(axis, motion);
    rig_deliver_loopback(axis->rig);
}

void axis_set_end_stops(struct axis *axis, nanos now, const struct end_stops *stops)
{
    shaft_set_end_stops(axis->shaft, rig_advance(axis->rig, now), stops);
    tell_moved(axis);
    rig_deliver_loopback(axis->rig);
}

void axis_follow(struct axis *axis, nanos now, const struct follow *follow)
{
    axis_start(axis, now, &(struct motion){.kind = MOTION_STOP, .acceleration = follow->acceleration});
    axis->follow = *follow;
    axis->is_following = true;
    axis->rig->following++;
}

bool axis_follows(const struct axis *axis, const struct bus *bus, uint32_t frame_id)
{
    const struct follow *follow = &axis->follow;
    return axis->is_following && frame_id == follow->frame_id && (!follow->bus || follow->bus == bus);
}

void axis_hear(struct axis *axis, const struct bus *bus, const struct frame *frame)
{
    if (axis_follows(axis, bus, frame->id))
        axis->follow.receive(axis->follow.context, axis->rig->now, frame);
}
