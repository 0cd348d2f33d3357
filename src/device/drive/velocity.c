/* The three modes that control the speed: velocity, profile velocity and cyclic velocity. */
#include <inttypes.h>

#include "device/drive/state.h"

#define RAMP_BITS (CONTROL_START | CONTROL_RAMP_RUNS | CONTROL_USE_TARGET)

void velocity_enter(struct drive *drive)
{
    drive->velocity = (struct velocity){.reached_since = NEVER, .moving_since = NEVER};
}

void velocity_check_first_target(struct drive *drive)
{
    enum drive_role role = drive_mode_rules(drive->mode)->target;
    bool is_used =
        role == DRIVE_TARGET_SPEED || (role == DRIVE_TARGET_RPM && (drive->control & RAMP_BITS) == RAMP_BITS);
    if (is_used && !(drive->control & CONTROL_HALT) && drive_signed(drive, role))
        drive_breach(drive, DRIVE_RULE_FIRST_TARGET,
                     "enables %s with the target %" PRId64 ", so the motor starts at once",
                     drive_mode_name(drive->mode), drive_signed(drive, role));
}

/* Returns STATUS_LIMIT if it has lowered the speed. */
static uint16_t limit_speed(const struct drive *drive, turns *speed)
{
    turns most = drive->scale.max_speed;
    if (real_is_zero(most) || !real_less(most, real_abs(*speed)))
        return 0;
    *speed = real_scale(most, real_sign(*speed));
    return STATUS_LIMIT;
}

/* Spins, but stops at a software limit that lies ahead. Returns STATUS_LIMIT once it stands there. */
static uint16_t spin(struct drive *drive, turns speed, turns acceleration, turns deceleration)
{
    const struct drive_scale *scale = &drive->scale;
    struct motion motion = {
        .kind = MOTION_SPIN, .speed = speed, .acceleration = acceleration, .deceleration = deceleration};
    int direction = real_sign(speed) * scale->sign;
    if (!direction || !(direction > 0 ? scale->has_high_limit : scale->has_low_limit)) {
        drive_move(drive, &motion);
        return 0;
    }
    motion.kind = MOTION_MOVE_TO;
    motion.speed = real_abs(speed);
    motion.position = drive_position_of(drive, direction > 0 ? scale->high_limit : scale->low_limit);
    if (real_compare(motion.position, motor_get(drive->motor, drive->now, MOTOR_POSITION)) !=
        real_sign(speed))
        motion = (struct motion){.kind = MOTION_STOP, .acceleration = deceleration};
    drive_move(drive, &motion);
    return drive_demand_rests(drive) ? STATUS_LIMIT : 0;
}

turns velocity_ramp(const struct drive *drive, enum drive_role rpm, enum drive_role seconds)
{
    uint64_t time = drive_unsigned(drive, seconds);
    return time ? real_div(real_of_unsigned(drive_unsigned(drive, rpm)), real_of_unsigned(60 * time))
                : real_of(0);
}

/* 6046h limits the size of a target that is not 0. */
static int64_t limited_rpm(const struct drive *drive, int64_t target)
{
    int64_t low = (int64_t)drive_unsigned(drive, DRIVE_LOW_RPM);
    int64_t high = (int64_t)drive_unsigned(drive, DRIVE_HIGH_RPM);
    int64_t size = target < 0 ? -target : target;
    if (size && size < low)
        size = low;
    if (high && size > high)
        size = high;
    return target < 0 ? -size : size;
}

uint16_t velocity_run(struct drive *drive)
{
    if (drive->control & CONTROL_HALT)
        return drive_halt(drive);
    int64_t target = drive_signed(drive, DRIVE_TARGET_RPM);
    if (target && !(drive->control & RAMP_BITS) && drive->has_new_command)
        node_refuse(drive->node,
                    "the target of %" PRId64
                    " rpm is not used: the velocity mode needs the bits 4 to 6 of the "
                    "controlword, as in 007Fh",
                    target);
    if (!(drive->control & CONTROL_START)) {
        drive_stop(drive, RAMP_QUICK);
        return 0;
    }
    if (!(drive->control & CONTROL_RAMP_RUNS)) {
        uint16_t status =
            spin(drive, motor_get(drive->motor, drive->now, MOTOR_DEMAND_SPEED), real_of(0), real_of(0));
        /* After a limit has stopped it, the speed that it keeps is 0. */
        return drive_demand_rests(drive) ? 0 : status;
    }
    if (!(drive->control & CONTROL_USE_TARGET))
        target = 0;
    int64_t rpm = limited_rpm(drive, target);
    turns speed = real_div(real_of_int(rpm), real_of(60));
    uint16_t status = limit_speed(drive, &speed) | (rpm == target ? 0 : STATUS_LIMIT);
    status |= spin(drive, speed, velocity_ramp(drive, DRIVE_RISE_RPM, DRIVE_RISE_TIME),
                   drive_deceleration(drive, RAMP_NORMAL));
    return status | (drive_is_within(drive, MOTOR_SPEED, speed, real_of(0)) ? STATUS_REACHED : 0);
}

static turns speed_of(const struct drive *drive, int64_t counts)
{
    return real_div(real_of_int(counts * drive->scale.speed_sign), drive->scale.speed_counts);
}

uint16_t velocity_run_profile(struct drive *drive)
{
    struct velocity *state = &drive->velocity;
    uint16_t status = 0;
    if (drive->control & CONTROL_HALT) {
        status = drive_halt(drive);
        state->reached_since = NEVER;
    } else {
        turns target = speed_of(drive, drive_signed(drive, DRIVE_TARGET_SPEED));
        turns speed = target;
        status = limit_speed(drive, &speed);
        status |=
            spin(drive, speed, drive_rate(drive, DRIVE_ACCELERATION), drive_deceleration(drive, RAMP_NORMAL));
        bool is_near = drive_is_within(drive, MOTOR_SPEED, target, drive_rate(drive, DRIVE_SPEED_WINDOW));
        if (drive_has_lasted(drive, is_near, &state->reached_since, DRIVE_SPEED_TIME))
            status |= STATUS_REACHED;
    }
    bool is_slow = drive_is_within(drive, MOTOR_SPEED, real_of(0), drive_rate(drive, DRIVE_SPEED_THRESHOLD));
    bool moves = drive_has_lasted(drive, !is_slow, &state->moving_since, DRIVE_THRESHOLD_TIME);
    return status | (moves ? 0 : STATUS_SPEED_ZERO);
}

uint16_t velocity_run_cyclic(struct drive *drive)
{
    if (drive->control & CONTROL_HALT)
        return drive_halt(drive);
    turns speed =
        speed_of(drive, drive_signed(drive, DRIVE_TARGET_SPEED) + drive_signed(drive, DRIVE_SPEED_OFFSET));
    uint16_t status = limit_speed(drive, &speed);
    return status | spin(drive, speed, real_of(0), real_of(0)) | STATUS_FOLLOWS;
}
