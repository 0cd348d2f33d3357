/* Gives the motor its motions, and watches what it does without polling. */
#include "device/drive/state.h"

/* In turns a second squared. It replaces a ramp of 0, which means no limit, if the other ramp is not 0. */
#define NO_RAMP 1e15
/* In turns, or turns a second. A value this near to a window counts as inside, to allow for rounding. */
#define WINDOW_MARGIN 1e-12

static bool is_same(const struct motion *a, const struct motion *b)
{
    return a->kind == b->kind && real_equal(a->position, b->position) && real_equal(a->speed, b->speed) &&
           real_equal(a->acceleration, b->acceleration) && real_equal(a->deceleration, b->deceleration);
}

static bool is_barred(const struct drive *drive, int direction)
{
    return direction && drive->inputs & 1U << (direction < 0 ? INPUT_NEGATIVE : INPUT_POSITIVE);
}

/* A motion that only stops has no direction of its own, so a switch just makes it stop more quickly. */
static bool stops_at_switch(struct drive *drive, const struct motion *motion)
{
    if (!(drive->inputs & (1U << INPUT_NEGATIVE | 1U << INPUT_POSITIVE)) || drive->mode == MODE_HOMING)
        return false;
    int direction = real_sign(motion->speed);
    if (motion->kind == MOTION_MOVE_TO || motion->kind == MOTION_LINE)
        direction =
            real_compare(motion->position, motor_get(drive->motor, drive->now, MOTOR_DEMAND_POSITION));
    if (!direction)
        return is_barred(drive, real_sign(motor_get(drive->motor, drive->now, MOTOR_DEMAND_SPEED)));
    drive->is_at_switch = is_barred(drive, direction);
    return drive->is_at_switch;
}

void drive_move(struct drive *drive, const struct motion *motion)
{
    struct motion next = *motion;
    if (stops_at_switch(drive, motion)) {
        next = (struct motion){.kind = MOTION_STOP, .acceleration = drive_deceleration(drive, RAMP_QUICK)};
    } else if (next.kind != MOTION_STOP &&
               real_is_zero(next.acceleration) != real_is_zero(next.deceleration)) {
        *(real_is_zero(next.acceleration) ? &next.acceleration : &next.deceleration) = real_of(NO_RAMP);
    }
    if (drive->has_motion && next.kind != MOTION_LINE && is_same(&next, &drive->motion))
        return;
    if (!drive_mode_rules(drive->mode)->controls_position)
        motor_forget_lag(drive->motor, drive->now);
    drive->motion = next;
    drive->has_motion = true;
    motor_start(drive->motor, drive->now, &next);
    node_values_changed(drive->node, drive->now);
}

void drive_forget_motion(struct drive *drive)
{
    motor_forget_lag(drive->motor, drive->now);
    drive->has_motion = false;
}

turns drive_deceleration(const struct drive *drive, enum drive_ramp ramp)
{
    if (ramp == RAMP_QUICK)
        return drive_rate(drive, DRIVE_QUICK_DECELERATION);
    if (drive->mode == MODE_VELOCITY)
        return velocity_ramp(drive, DRIVE_FALL_RPM, DRIVE_FALL_TIME);
    if (drive->mode == MODE_HOMING)
        return drive_rate(drive, DRIVE_HOMING_RAMP);
    return drive_rate(drive, drive->roles[DRIVE_DECELERATION] ? DRIVE_DECELERATION : DRIVE_ACCELERATION);
}

void drive_stop(struct drive *drive, enum drive_ramp ramp)
{
    drive_move(drive, &(struct motion){.kind = MOTION_STOP, .acceleration = drive_deceleration(drive, ramp)});
}

bool drive_has_come(struct drive *drive, nanos time)
{
    if (time > drive->now)
        drive->deadline = earlier(drive->deadline, time);
    return time <= drive->now;
}

bool drive_demand_rests(struct drive *drive)
{
    return drive_has_come(drive, motor_demand_rests_at(drive->motor));
}

bool drive_is_within(struct drive *drive, enum motor_value value, turns centre, turns radius)
{
    struct band band = band_around(centre, real_add(radius, real_of(WINDOW_MARGIN)));
    drive_has_come(drive, motor_next_crossing(drive->motor, drive->now, value, &band));
    return !band_side(&band, motor_get(drive->motor, drive->now, value));
}

bool drive_has_lasted(struct drive *drive, bool holds, nanos *since, enum drive_role time)
{
    *since = holds ? earlier(*since, drive->now) : NEVER;
    return drive_has_come(drive, after(*since, (nanos)drive_unsigned(drive, time) * MILLISECOND));
}
