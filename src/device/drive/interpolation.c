/* Interpolated position and cyclic position: a point for each SYNC, and straight lines between them. */
#include <inttypes.h>

#include "device/drive/state.h"

/* For a drive whose 60C2h is missing or 0, until it has measured the time between two SYNCs. */
#define ASSUMED_PERIOD (10 * MILLISECOND)
#define LONGEST_PERIOD (1000 * SECOND)
/* In turns. A first point that lies further from the motor makes it jump. */
#define FIRST_STEP_MAX 0.1

enum {
    ODD_PERIODS_MAX = 5,
};

void interpolation_enter(struct drive *drive)
{
    drive->interpolation = (struct interpolation){0};
    drive_stop(drive, RAMP_NORMAL);
}

/* Returns 0 if 60C2h gives none. */
static nanos stated_period(const struct drive *drive)
{
    nanos period = (nanos)drive_unsigned(drive, DRIVE_PERIOD);
    int64_t exponent = drive_signed_or(drive, DRIVE_PERIOD_EXPONENT, -3);
    if (exponent == -3)
        return earlier(period * MILLISECOND, LONGEST_PERIOD);
    /* No drive comes with a period in whole seconds, so its file has left the default out. */
    if (!exponent && !drive->roles[DRIVE_PERIOD_EXPONENT]->factory.bits)
        return 0;
    for (exponent += 9; exponent > 0 && period && period < LONGEST_PERIOD; exponent--)
        period *= 10;
    return exponent < 0 ? 0 : earlier(period, LONGEST_PERIOD);
}

static void take_period(struct drive *drive)
{
    struct interpolation *state = &drive->interpolation;
    nanos stated = stated_period(drive);
    nanos measured = state->has_point ? drive->now - state->point_at : 0;
    state->period = stated ? stated : measured && measured <= SECOND ? measured : ASSUMED_PERIOD;
    if (!stated || !measured || state->odd_periods > ODD_PERIODS_MAX)
        return;
    state->odd_periods = 4 * measured < 3 * stated || 4 * measured > 5 * stated ? state->odd_periods + 1 : 0;
    if (state->odd_periods > ODD_PERIODS_MAX)
        drive_breach(drive, DRIVE_RULE_CYCLE,
                     "sends a SYNC each %.3g ms, but 60C2h gives a period of %.3g ms",
                     (double)measured / MILLISECOND, (double)stated / MILLISECOND);
}

static void check_first_point(struct drive *drive, int64_t here, int64_t point)
{
    if (fabs((double)(point - here)) > FIRST_STEP_MAX * real_to_double(drive->scale.resolution.counts))
        drive_breach(drive, DRIVE_RULE_FIRST_TARGET,
                     "starts %s with the target %" PRId32 ", but the drive is at %" PRId32,
                     drive_mode_name(drive->mode), (int32_t)point, (int32_t)here);
}

static void take_point(struct drive *drive)
{
    struct interpolation *state = &drive->interpolation;
    int64_t written = drive->mode == MODE_CYCLIC_POSITION ? drive_signed(drive, DRIVE_TARGET_POSITION) +
                                                                drive_signed(drive, DRIVE_POSITION_OFFSET)
                                                          : drive_signed(drive, DRIVE_POINT);
    int64_t last = state->has_point ? state->point : drive_measure(drive, drive->now, DRIVE_POSITION_DEMAND);
    /* Points wrap as 6064h does, so the next is the nearest with these 32 bits. */
    int64_t point = last + (int32_t)(written - last);
    if (!state->has_point)
        check_first_point(drive, last, point);
    take_period(drive);
    bool is_limited = drive_limit_count(drive, &point);
    bool stands_there = state->has_point && point == last && drive->motion.kind == MOTION_LINE &&
                        motor_demand_rests_at(drive->motor) <= drive->now;
    state->has_point = true;
    state->point = point;
    state->point_at = drive->now;
    if (!stands_there)
        drive_move(drive, &(struct motion){.kind = MOTION_LINE,
                                           .position = drive_position_of(drive, point),
                                           .speed = drive->scale.max_speed,
                                           .period = state->period});
    state->is_limited = is_limited || drive->is_at_switch;
}

uint16_t interpolation_run(struct drive *drive)
{
    struct interpolation *state = &drive->interpolation;
    if (drive->control & CONTROL_HALT ||
        (drive->mode == MODE_INTERPOLATED_POSITION && !(drive->control & CONTROL_START))) {
        state->has_point = state->is_limited = false;
        return drive_halt(drive);
    }
    if (drive->has_sync)
        take_point(drive);
    return STATUS_FOLLOWS | (state->is_limited ? STATUS_LIMIT : 0);
}
