#include "plant/course.h"

#include <assert.h>

#include "base/alloc.h"

/* In turns a second: more than any acceleration reaches on any way that can be typed. */
#define UNLIMITED_SPEED 1e60

/* A motion that one trajectory can do. */
struct stage {
    struct motion motion;
    nanos duration; /* NEVER for the last */
};

bool course_keeps_timing(const struct motion *motion)
{
    return motion->kind == MOTION_SINE || motion->kind == MOTION_SWEEP || motion->kind == MOTION_PLAY;
}

static bool is_follow(const struct motion *motion)
{
    return motion->kind == MOTION_FOLLOW_SPEED || motion->kind == MOTION_FOLLOW_POSITION;
}

/* Its duration is rounded down, so that it never overshoots. */
static struct stage ramp(turns from, turns to, turns acceleration)
{
    struct real seconds = real_div(real_abs(real_sub(to, from)), acceleration);
    return (struct stage){{.kind = MOTION_SPIN, .speed = to, .acceleration = acceleration},
                          whole_nanos(real_floor(real_scale(seconds, SECOND)))};
}

/* `margin` is the difference in speed that the lag closes at just the highest acceleration. */
static size_t ramps_to_speed(const struct motion *motion, turns speed, turns margin, struct stage *stages)
{
    turns change = real_sub(motion->speed, speed);
    if (!real_less(margin, real_abs(change)))
        return 0;
    stages[0] =
        ramp(speed, real_sub(motion->speed, real_scale(margin, real_sign(change))), motion->acceleration);
    return 1;
}

/*
 * With the acceleration a and the lag L, the shaft should cover the remaining way w at the speed w / L, but
 * that takes more than a to brake from above a L, which is `margin`. So on a longer way the speed should be
 * the root of 2 a w - (a L)^2. The shaft accelerates until it has the speed that it should, and then keeps to
 * it.
 */
static size_t ramps_to_position(const struct motion *motion, const struct departure *from, turns margin,
                                struct stage *stages)
{
    turns acceleration = motion->acceleration;
    struct real reach = real_mul(acceleration, real_sub(motion->position, from->position)); /* a w */
    struct real margin_squared = real_mul(margin, margin);
    turns wanted = real_less(margin_squared, real_abs(reach))
                       ? real_sqrt(real_sub(real_scale(real_abs(reach), 2), margin_squared))
                       : real_div(real_abs(reach), margin);
    int sign = real_compare(real_scale(wanted, real_sign(reach)), from->speed);

    /* From here on, the direction in which it accelerates counts as positive. */
    struct real sum = real_add(real_scale(reach, 2 * sign), real_mul(from->speed, from->speed));
    turns peak = real_sub(real_sqrt(real_max(real_add(sum, margin_squared), real_of(0))), margin);
    bool brakes = real_less(margin, peak);
    if (brakes)
        peak = real_sqrt(real_scale(real_sub(sum, margin_squared), 0.5));
    stages[0] = ramp(from->speed, real_scale(peak, sign), acceleration);
    stages[1] = ramp(real_scale(peak, sign), real_scale(margin, sign), acceleration);
    return sign ? 1 + (size_t)brakes : 0;
}

static size_t split(const struct motion *motion, const struct departure *from, struct stage *stages)
{
    size_t count = 0;
    struct motion last = *motion;
    bool is_limited = is_follow(motion) && real_sign(motion->acceleration) > 0;
    if (is_limited && motion->lag) {
        turns margin = real_mul(motion->acceleration, in_seconds(real_of_int(motion->lag)));
        count = motion->kind == MOTION_FOLLOW_SPEED ? ramps_to_speed(motion, from->speed, margin, stages)
                                                    : ramps_to_position(motion, from, margin, stages);
    } else if (is_limited && motion->kind == MOTION_FOLLOW_SPEED) {
        last.kind = MOTION_SPIN;
    } else if (is_limited) {
        last.kind = MOTION_MOVE_TO;
        last.speed = real_of(UNLIMITED_SPEED);
    }
    stages[count] = (struct stage){last, NEVER};
    return count + 1;
}

struct trajectory course_trajectory(const struct motion *motion, const struct departure *from,
                                    struct real lead)
{
    if (motion->kind == MOTION_SINE)
        return sine_trajectory(motion, from->position);
    if (motion->kind == MOTION_PLAY)
        return playback_trajectory(motion, lead);
    if (motion->kind == MOTION_LINE)
        return line_trajectory(motion, from->position);
    if (is_follow(motion))
        return lag_trajectory(motion, from->position, from->speed);
    return ramps_trajectory(motion, from->position, from->speed);
}

/* Returns whether the shaft stands at an end stop, and the motion would take it further that way. */
static bool is_blocked(const struct motion *motion, const struct departure *from,
                       const struct end_stops *stops)
{
    int direction = 0;
    if (motion->kind == MOTION_SPIN || motion->kind == MOTION_FOLLOW_SPEED)
        direction = real_sign(motion->speed);
    else if (motion->kind == MOTION_MOVE_TO || motion->kind == MOTION_FOLLOW_POSITION)
        direction = real_compare(motion->position, from->position);
    return stops && direction && real_is_zero(from->speed) &&
           end_stops_side(stops, from->position) == direction;
}

/*
 * Adds the legs from `*from` on. If the motion hits an end stop and must start again from there, it returns
 * true with that moment in `*from`.
 */
static bool add_legs(struct course *course, const struct motion *motion, struct departure *from,
                     struct real lead, const struct end_stops *stops, bool may_restart)
{
    struct stage stages[COURSE_STAGES_MAX];
    size_t count =
        split(is_blocked(motion, from, stops) ? &(struct motion){.kind = MOTION_STOP} : motion, from, stages);
    for (const struct stage *stage = stages; stage < stages + count; stage++) {
        if (!stage->duration)
            continue;
        assert(course->count < COUNT_OF(course->legs));
        struct leg *leg = &course->legs[course->count++];
        *leg = leg_make(course_trajectory(&stage->motion, from, lead), from->time, from->time, stops);
        nanos end = after(from->time, stage->duration);
        nanos impact =
            may_restart && (end != NEVER || leg_leaves_a_stop(leg)) ? leg_first_impact(leg, end) : NEVER;
        if (impact != NEVER) {
            *from = (struct departure){impact, leg_position(leg, impact), real_of(0)};
            return true;
        }
        if (end == NEVER)
            break;
        *from = (struct departure){end, leg_position(leg, end), leg_speed(leg, end)};
    }
    return false;
}

void course_plan(struct course *course, const struct motion *motion, struct departure departure, nanos start,
                 struct real lead, const struct end_stops *stops)
{
    course->count = 0;
    if (course_keeps_timing(motion)) {
        course->legs[course->count++] =
            leg_make(course_trajectory(motion, &departure, lead), departure.time, start, stops);
        return;
    }
    assert(start == departure.time);
    int impacts = 0;
    while (add_legs(course, motion, &departure, lead, stops, impacts < COURSE_IMPACTS_MAX))
        impacts++;
}
