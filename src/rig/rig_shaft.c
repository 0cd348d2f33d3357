#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "rig/device_state.h"
#include "rig/rig_shaft_state.h"

/* Every device must know of the motion before any of them acts on it. `cause` is the node of a drive. */
static void on_moved(void *context, const void *cause)
{
    const struct rig_shaft *shaft = context;
    for (size_t i = 0; i < shaft->nodes.count; i++)
        if (shaft->nodes.devices[i]->node != cause)
            instance_moved(&shaft->nodes.devices[i]->instance, shaft->rig->now);
}

/*
 * A drive is in the middle of its work when it moves a shaft, so the other devices then wait for their
 * timers.
 */
static void on_react(void *context, const void *cause)
{
    struct rig_shaft *shaft = context;
    for (size_t i = 0; i < shaft->nodes.count; i++) {
        struct device *device = shaft->nodes.devices[i];
        if (!cause)
            device_settle(device);
        else if (device->node != cause)
            schedule_set(shaft->rig->schedule, &device->timer, shaft->rig->now);
    }
    rivals_review(shaft);
    rig_tell_change(shaft->rig);
}

static void on_contested(void *context)
{
    rivals_review(context);
}

struct rig_shaft *rig_add_shaft(struct rig *rig, const char *name, struct real lead, struct problem *problem)
{
    if (!rig_check_name("shaft", name, problem))
        return NULL;
    if (name_index_find(&rig->shaft_names, name)) {
        problem_set(problem, "there are two shafts named \"%s\"; rename one", name);
        return NULL;
    }
    struct rig_shaft *shaft = xcalloc(1, sizeof *shaft);
    *shaft = (struct rig_shaft){.rig = rig, .name = xstrdup(name)};
    shaft->mechanics =
        mechanics_new(lead, &(struct mechanics_host){on_moved, on_react, on_contested, shaft, &rig->now});
    shaft->kinematics = mechanics_shaft(shaft->mechanics);
    *ARRAY_APPEND(rig->shafts, rig->shaft_count) = shaft;
    name_index_add(&rig->shaft_names, shaft->name, shaft);
    rig->generation++;
    return shaft;
}

void rig_remove_shaft(struct rig *rig, struct rig_shaft *shaft)
{
    assert(!shaft->nodes.count);
    follower_end(shaft);
    mechanics_uncouple(shaft->mechanics, rig->now);
    schedule_set(rig->schedule, &shaft->rivals.timer, NEVER);
    name_index_remove(&rig->shaft_names, shaft->name);
    ARRAY_REMOVE(rig->shafts, rig->shaft_count, shaft);
    rig->generation++;
    rig_tell_change(rig);
    mechanics_free(shaft->mechanics);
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

struct mechanics *rig_shaft_mechanics(const struct rig_shaft *shaft)
{
    return shaft->mechanics;
}

const struct device *rig_shaft_owner(const struct rig_shaft *shaft, const void *owner)
{
    const struct device_list *nodes = &shaft->rig->nodes;
    for (size_t i = 0; owner && i < nodes->count; i++)
        if (nodes->devices[i]->node == owner)
            return nodes->devices[i];
    return NULL;
}

const struct device *rig_shaft_driver(const struct rig_shaft *shaft)
{
    return rig_shaft_owner(shaft, mechanics_driver(shaft->mechanics));
}

void rig_shaft_drive(struct rig_shaft *shaft, const struct motion *motion)
{
    mechanics_follow(shaft->mechanics, shaft->rig->now, motion);
}

void rig_shaft_start(struct rig_shaft *shaft, nanos now, const struct motion *motion)
{
    rig_advance(shaft->rig, now);
    follower_end(shaft);
    mechanics_start(shaft->mechanics, shaft->rig->now, motion);
    rig_deliver_loopback(shaft->rig);
}

bool rig_shaft_set_end_stops(struct rig_shaft *shaft, nanos now, const struct end_stops *stops)
{
    bool good = mechanics_set_end_stops(shaft->mechanics, rig_advance(shaft->rig, now), stops);
    rig_deliver_loopback(shaft->rig);
    return good;
}

void rig_shaft_set_load(struct rig_shaft *shaft, nanos now, turns load)
{
    mechanics_set_load(shaft->mechanics, rig_advance(shaft->rig, now), load);
    rig_deliver_loopback(shaft->rig);
}

void rig_shaft_set_brake(struct rig_shaft *shaft, nanos now, bool closed)
{
    mechanics_set_brake(shaft->mechanics, rig_advance(shaft->rig, now), closed);
    rig_deliver_loopback(shaft->rig);
}

bool rig_shaft_couple(struct rig_shaft *shaft, nanos now, struct rig_shaft *other, struct problem *problem)
{
    if (!mechanics_couple(shaft->mechanics, rig_advance(shaft->rig, now), other->mechanics))
        return problem_set(problem, "the limits of the shafts %s and %s leave them no room to be coupled",
                           shaft->name, other->name);
    follower_end(shaft);
    rig_deliver_loopback(shaft->rig);
    return true;
}

void rig_shaft_uncouple(struct rig_shaft *shaft, nanos now)
{
    mechanics_uncouple(shaft->mechanics, rig_advance(shaft->rig, now));
    rig_deliver_loopback(shaft->rig);
}

void rig_shaft_reset(struct rig_shaft *shaft, nanos now)
{
    rig_shaft_uncouple(shaft, now);
    rig_shaft_set_load(shaft, now, real_of(0));
    rig_shaft_set_brake(shaft, now, false);
    rig_shaft_set_end_stops(shaft, now, NULL);
    rig_shaft_start(shaft, now, &(struct motion){.kind = MOTION_HOLD});
    schedule_set(shaft->rig->schedule, &shaft->rivals.timer, NEVER);
    shaft->rivals = (struct rivals){0};
    shaft_set_time_zero(shaft->kinematics, now);
}
