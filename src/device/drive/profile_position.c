/* Profile position: the handshake for set-points, and the moves to them. */
#include <inttypes.h>

#include "device/drive/state.h"

/* In turns a second. It stands for a speed that nothing limits. */
#define NO_SPEED_LIMIT 1e6

/* Until the first set-point, the target is where the motor comes to rest. */
static void hold(struct drive *drive)
{
    struct set_point *present = &drive->position.present;
    drive_stop(drive, RAMP_NORMAL);
    present->position = motor_get(drive->motor, later(drive->now, motor_demand_rests_at(drive->motor)),
                                  MOTOR_DEMAND_POSITION);
    present->target = drive_count_of(drive, present->position);
}

void profile_position_enter(struct drive *drive)
{
    drive->position =
        (struct profile_position){.reached_since = NEVER, .last_written = drive->position.last_written};
    hold(drive);
}

/* If the factory value is 0, a speed of 0 means no limit. Otherwise it makes the drive stand still. */
static turns profile_speed(const struct drive *drive)
{
    const struct entry *entry = drive->roles[DRIVE_PROFILE_SPEED];
    turns speed = drive_rate(drive, DRIVE_PROFILE_SPEED);
    if (real_is_zero(speed) && (!entry || !entry->factory.bits))
        speed = real_of(NO_SPEED_LIMIT);
    return real_is_zero(drive->scale.max_speed) ? speed : real_min(speed, drive->scale.max_speed);
}

static struct set_point read_set_point(struct drive *drive)
{
    const struct profile_position *state = &drive->position;
    struct set_point point = {
        .target = drive_signed(drive, DRIVE_TARGET_POSITION),
        .speed = profile_speed(drive),
        .acceleration = drive_rate(drive, DRIVE_ACCELERATION),
        .deceleration = drive_deceleration(drive, RAMP_NORMAL),
    };
    if (drive->control & CONTROL_RELATIVE) {
        point.target += state->has_buffered ? state->buffered.target : state->present.target;
    } else {
        /* An absolute target lies in the range that 6064h shows, which may have wrapped. */
        int64_t here = drive_measure(drive, drive->now, DRIVE_POSITION_DEMAND);
        point.target += here - (int32_t)here;
    }
    point.is_limited = drive_limit_count(drive, &point.target);
    point.position = drive_position_of(drive, point.target);
    return point;
}

static void take_set_point(struct drive *drive)
{
    struct profile_position *state = &drive->position;
    bool at_once = drive->control & CONTROL_AT_ONCE;
    if (state->has_buffered)
        drive_breach(drive, DRIVE_RULE_SET_POINT, "gives a new set-point while bit 12 of 6041h is still set");
    if (state->has_buffered && !at_once) {
        node_refuse(drive->node,
                    "the set-point is ignored: one is buffered already; wait until bit 12 of 6041h is clear");
        return;
    }
    struct set_point point = read_set_point(drive);
    int64_t written = drive_signed(drive, DRIVE_TARGET_POSITION);
    state->awaits_target = !(drive->control & CONTROL_RELATIVE) && written == state->last_written;
    state->last_written = written;
    state->has_buffered = state->is_moving && !at_once;
    *(state->has_buffered ? &state->buffered : &state->present) = point;
    state->is_moving = state->is_acknowledged = true;
    state->reached_since = NEVER;
    if (real_is_zero(point.speed))
        node_refuse(drive->node, "the drive does not move to the set-point: the profile velocity 6081h is 0");
}

static void check_late_target(struct drive *drive)
{
    struct profile_position *state = &drive->position;
    int64_t written = drive_signed(drive, DRIVE_TARGET_POSITION);
    state->awaits_target &= (drive->control & CONTROL_START) != 0;
    if (!state->awaits_target || written == state->last_written)
        return;
    state->awaits_target = false;
    drive_breach(drive, DRIVE_RULE_SET_POINT,
                 "writes the target %" PRId64
                 " only after it has raised bit 4, so the drive has taken %" PRId64,
                 written, state->last_written);
}

/* Returns whether the move has ended: at its target, or at a limit switch. */
static bool move(struct drive *drive)
{
    const struct set_point *point = &drive->position.present;
    if (real_is_zero(point->speed))
        drive_stop(drive, RAMP_NORMAL);
    else
        drive_move(drive, &(struct motion){.kind = MOTION_MOVE_TO,
                                           .position = point->position,
                                           .speed = point->speed,
                                           .acceleration = point->acceleration,
                                           .deceleration = point->deceleration});
    return drive_demand_rests(drive);
}

static void run_moves(struct drive *drive)
{
    struct profile_position *state = &drive->position;
    while (state->is_moving && move(drive)) {
        if (drive->is_at_switch) {
            state->present.is_limited = true;
            state->present.target = drive_measure(drive, drive->now, DRIVE_POSITION_DEMAND);
        }
        state->is_moving = state->has_buffered;
        if (state->has_buffered) {
            state->present = state->buffered;
            drive->is_at_switch = false;
        }
        state->has_buffered = false;
    }
}

static bool has_reached(struct drive *drive)
{
    struct profile_position *state = &drive->position;
    bool is_there = false;
    if (!state->has_buffered && drive_window_is_off(drive, DRIVE_POSITION_WINDOW))
        is_there = drive_is_within(drive, MOTOR_DEMAND_POSITION, state->present.position, real_of(0));
    else if (!state->has_buffered)
        is_there = drive_is_within(drive, MOTOR_POSITION, state->present.position,
                                   drive_distance(drive, DRIVE_POSITION_WINDOW));
    return drive_has_lasted(drive, is_there, &state->reached_since, DRIVE_POSITION_TIME);
}

uint16_t profile_position_run(struct drive *drive)
{
    struct profile_position *state = &drive->position;
    bool is_halted = drive->control & CONTROL_HALT;
    /* A move that ends at this instant makes room for the new set-point. */
    if (!is_halted && drive->has_motion && drive->motion.kind == MOTION_MOVE_TO)
        run_moves(drive);
    if (drive->rising & CONTROL_START)
        take_set_point(drive);
    check_late_target(drive);
    uint16_t status = 0;
    if (is_halted) {
        status = drive_halt(drive);
    } else {
        run_moves(drive);
        status = has_reached(drive) ? STATUS_REACHED : 0;
    }
    state->is_acknowledged &= (drive->control & CONTROL_START) || state->has_buffered;
    return status | (state->is_acknowledged ? STATUS_ACKNOWLEDGED : 0) |
           (state->present.is_limited ? STATUS_LIMIT : 0);
}
