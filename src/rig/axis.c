#include <stdlib.h>
#include <string.h>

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

static void set_following(struct axis *axis, bool on)
{
    axis->rig->following += (size_t)on - (size_t)axis->is_following;
    axis->is_following = on;
}

void rig_remove_axis(struct rig *rig, struct axis *axis)
{
    set_following(axis, false);
    name_index_remove(&rig->axis_names, axis->name);
    ARRAY_REMOVE(rig->axes, rig->axis_count, axis);
    rig->generation++;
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

static void move(struct axis *axis, const struct motion *motion)
{
    shaft_start(axis->shaft, axis->rig->now, motion);
    /* All know of it before any acts on it. */
    for (size_t i = 0; i < axis->nodes.count; i++)
        encoder_moved(axis->nodes.devices[i]->encoder, axis->rig->now);
    for (size_t i = 0; i < axis->nodes.count; i++)
        device_settle(axis->nodes.devices[i]);
    rig_tell_change(axis->rig);
}

void axis_start(struct axis *axis, nanos now, const struct motion *motion)
{
    rig_reach(axis->rig, now);
    set_following(axis, false);
    move(axis, motion);
    rig_deliver_loopback(axis->rig);
}

void axis_follow(struct axis *axis, nanos now, const struct follow *follow)
{
    axis_start(axis, now, &(struct motion){.kind = MOTION_STOP});
    axis->follow = *follow;
    set_following(axis, true);
}

static struct real value_in(const struct follow *follow, const struct frame *frame)
{
    uint64_t bits = le_get(frame->data + follow->offset, follow->size);
    if (follow->is_real && follow->size == sizeof(float)) {
        float real;
        memcpy(&real, &(uint32_t){(uint32_t)bits}, sizeof real);
        return real_of(real);
    }
    if (follow->is_real) {
        double real;
        memcpy(&real, &bits, sizeof real);
        return real_of(real);
    }
    bool negative = follow->is_signed && frame->data[follow->offset + follow->size - 1] >> 7;
    return real_sub(real_of_unsigned(bits), real_of(negative ? ldexp(1, 8 * follow->size) : 0));
}

void axis_hear(struct axis *axis, const struct bus *bus, const struct frame *frame)
{
    /* Turns, or turns a second. A drive that says more, or no number at all, is not believed. */
    const double most = 1e15;
    const struct follow *follow = &axis->follow;
    if (!axis->is_following || frame->id != follow->frame_id || (follow->bus && follow->bus != bus) ||
        frame->length < follow->offset + follow->size)
        return;
    turns value = real_mul(value_in(follow, frame), follow->worth);
    if (!(fabs(real_to_double(value)) < most))
        return;
    if (follow->is_position)
        move(axis, &(struct motion){.kind = MOTION_FOLLOW_POSITION, .position = value, .lag = follow->lag});
    else
        move(axis, &(struct motion){.kind = MOTION_FOLLOW_SPEED, .speed = value, .lag = follow->lag});
}
