#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "plant/course.h"
#include "plant/train.h"

struct motor *motor_new(struct mechanics *mechanics, struct real gear, turns offset, const void *owner)
{
    struct motor *motor = xcalloc(1, sizeof *motor);
    *motor = (struct motor){
        .mechanics = mechanics,
        .owner = owner,
        .gear = gear,
        .offset = offset,
        .is_direct = real_equal(gear, real_of(1)) && real_is_zero(offset),
    };
    *ARRAY_APPEND(mechanics->motors, mechanics->motor_count) = motor;
    return motor;
}

void motor_free(struct motor *motor)
{
    nanos now = *motor->mechanics->host.now;
    motor_release(motor, now);
    motor_set_fault(motor, now, MOTOR_BLOCKED, false);
    ARRAY_REMOVE(motor->mechanics->motors, motor->mechanics->motor_count, motor);
    free(motor);
}

static void plan_demand(struct motor *motor, const struct motion *motion, const struct departure *from)
{
    if (motor->is_engaged)
        leg_release(&motor->demand);
    motor->demand = leg_make(course_trajectory(motion, from, real_of(1)), from->time, from->time, NULL);
}

static struct motion in_shaft_turns(const struct motor *motor, const struct motion *motion)
{
    struct motion geared = *motion;
    struct real size = real_abs(motor->gear);
    geared.position = real_div(real_sub(motion->position, motor->offset), motor->gear);
    geared.speed = real_div(motion->speed, motion->kind == MOTION_SPIN ? motor->gear : size);
    geared.acceleration = real_div(motion->acceleration, size);
    geared.deceleration = real_div(motion->deceleration, size);
    return geared;
}

/* A motor that the shaft does not obey changes no motion, but the host is told, since it looks for rivals. */
static void take_effect(const struct motor *motor, nanos now, bool moves_shaft)
{
    struct mechanics *mechanics = motor->mechanics;
    if (moves_shaft) {
        train_restart(mechanics->train, now);
        train_announce(mechanics->train, motor->owner);
    } else {
        mechanics->host.contested(mechanics->host.context);
    }
}

void motor_engage(struct motor *motor, nanos now, turns deceleration)
{
    assert(!motor->is_engaged);
    struct train *train = motor->mechanics->train;
    struct departure from = course_departure(motor->mechanics->shaft, now);
    motor->motion =
        in_shaft_turns(motor, &(struct motion){.kind = MOTION_STOP, .acceleration = deceleration});
    plan_demand(motor, &motor->motion, &from);
    motor->is_engaged = true;
    motor->engaged_at = train->driver ? later(now, train->driver->engaged_at + 1) : now;
    train_review(train);
    take_effect(motor, now, train->driver == motor);
}

void motor_release(struct motor *motor, nanos now)
{
    if (!motor->is_engaged)
        return;
    struct train *train = motor->mechanics->train;
    bool was_driver = train->driver == motor;
    leg_release(&motor->demand);
    motor->is_engaged = false;
    train_review(train);
    take_effect(motor, now, was_driver);
}

bool motor_is_engaged(const struct motor *motor)
{
    return motor->is_engaged;
}

void motor_start(struct motor *motor, nanos now, const struct motion *motion)
{
    assert(motor->is_engaged);
    struct departure from = {now, leg_position(&motor->demand, now), leg_speed(&motor->demand, now)};
    motor->motion = motor->is_direct ? *motion : in_shaft_turns(motor, motion);
    plan_demand(motor, &motor->motion, &from);
    take_effect(motor, now, motor->mechanics->train->driver == motor);
}

void motor_forget_lag(struct motor *motor, nanos now)
{
    if (now < motor->follows_until)
        return;
    struct departure from = course_departure(motor->mechanics->shaft, now);
    plan_demand(motor, &(struct motion){.kind = MOTION_SPIN, .speed = from.speed}, &from);
}

void motor_set_fault(struct motor *motor, nanos now, enum motor_fault fault, bool active)
{
    struct train *train = motor->mechanics->train;
    if (motor->faults[fault] == active)
        return;
    motor->faults[fault] = active;
    if (train_review_brakes(train, now))
        train_announce(train, motor->owner);
    else if (train->driver == motor)
        take_effect(motor, now, true);
}

static bool is_speed(enum motor_value value)
{
    return value == MOTOR_SPEED || value == MOTOR_DEMAND_SPEED;
}

static bool reads_demand(const struct motor *motor, enum motor_value value)
{
    return motor->is_engaged && value != MOTOR_POSITION && value != MOTOR_SPEED;
}

turns motor_get(struct motor *motor, nanos time, enum motor_value value)
{
    struct shaft *shaft = motor->mechanics->shaft;
    if (value == MOTOR_LAG)
        return time < motor_follows_until(motor)
                   ? real_of(0)
                   : real_mul(motor->gear,
                              real_sub(leg_position(&motor->demand, time), shaft_position(shaft, time)));
    turns amount;
    if (reads_demand(motor, value))
        amount = is_speed(value) ? leg_speed(&motor->demand, time) : leg_position(&motor->demand, time);
    else
        amount = is_speed(value) ? shaft_speed(shaft, time) : shaft_position(shaft, time);
    if (motor->is_direct)
        return amount;
    amount = real_mul(amount, motor->gear);
    return is_speed(value) ? amount : real_add(amount, motor->offset);
}

/* Bounds on the speed of the shaft or the demand, or for the lag on their difference. */
static struct speed_bounds bounds_of(struct motor *motor, nanos now, enum motor_value value)
{
    if (value == MOTOR_LAG && now < motor_follows_until(motor))
        return (struct speed_bounds){.until = motor_follows_until(motor)};
    struct speed_bounds actual = shaft_speed_bounds(motor->mechanics->shaft, now, 0);
    if (!reads_demand(motor, value))
        return actual;
    struct speed_bounds demand = leg_bounds(&motor->demand, now, now);
    if (value != MOTOR_LAG)
        return demand;
    return (struct speed_bounds){demand.slowest - actual.fastest, demand.fastest - actual.slowest,
                                 actual.jitter, earlier(demand.until, actual.until)};
}

static bool is_constant(const struct speed_bounds *bounds, enum motor_value value)
{
    return bounds->slowest == bounds->fastest && bounds->jitter == 0 &&
           (is_speed(value) || bounds->fastest == 0);
}

nanos motor_next_change(struct motor *motor, nanos now, enum motor_value value)
{
    struct speed_bounds bounds = bounds_of(motor, now, value);
    return is_constant(&bounds, value) ? bounds.until : now + 1;
}

struct motor_curve {
    struct motor *motor;
    enum motor_value value;
};

static turns value_at(void *context, nanos time)
{
    const struct motor_curve *curve = context;
    return motor_get(curve->motor, time, curve->value);
}

/* The bounds of a motor's motions end where a ramp does, and within a ramp no value turns round. */
nanos motor_next_crossing(struct motor *motor, nanos now, enum motor_value value, const struct band *band)
{
    struct speed_bounds bounds = bounds_of(motor, now, value);
    if (is_constant(&bounds, value))
        return bounds.until;
    return crossing_find((struct curve){value_at, &(struct motor_curve){motor, value}}, band, now,
                         bounds.until);
}

nanos motor_demand_rests_at(const struct motor *motor)
{
    return after(motor->demand.start, motor->demand.trajectory.rests_after);
}

nanos motor_rests_at(const struct motor *motor)
{
    return shaft_rests_at(motor->mechanics->shaft);
}

nanos motor_follows_until(const struct motor *motor)
{
    return motor->is_engaged ? motor->follows_until : NEVER;
}
