/* Reads a drive's objects, and converts between their units and the motor's turns. */
#include "base/alloc.h"
#include "device/drive/state.h"

enum {
    POLARITY_SPEED = 1 << 6,
    POLARITY_POSITION = 1 << 7,
};

uint64_t drive_unsigned(const struct drive *drive, enum drive_role role)
{
    uint64_t bits = drive->roles[role] ? node_get(drive->node, drive->roles[role]) : 0;
    return bits < UINT32_MAX ? bits : UINT32_MAX;
}

/* No signed object of CiA 402 has more than 32 bits. */
int64_t drive_signed_or(const struct drive *drive, enum drive_role role, int64_t missing)
{
    const struct entry *entry = drive->roles[role];
    if (!entry)
        return missing;
    uint64_t bits = node_get(drive->node, entry);
    if (entry->type == TYPE_I32)
        return (int32_t)bits;
    uint64_t sign = (type_mask(entry->type) >> 1) + 1;
    return (int32_t)((bits ^ sign) - sign);
}

bool drive_window_is_off(const struct drive *drive, enum drive_role role)
{
    return drive_unsigned(drive, role) == UINT32_MAX;
}

static struct real speed_counts(const struct drive *drive)
{
    switch (drive->profile->speed_unit) {
    case DRIVE_IN_RPM:
        return real_of(60);
    case DRIVE_IN_TENTHS_OF_RPM:
        return real_of(600);
    case DRIVE_COUNTS_PER_MILLISECOND:
        return real_div(drive->scale.resolution.counts, real_of(1000));
    default:
        return drive->scale.resolution.counts;
    }
}

static void load_limits(struct drive *drive)
{
    struct drive_scale *scale = &drive->scale;
    turns max_speed = drive_rate(drive, DRIVE_MAX_SPEED);
    turns max_rpm = real_div(real_of_unsigned(drive_unsigned(drive, DRIVE_MAX_RPM)), real_of(60));
    bool has_both = !real_is_zero(max_speed) && !real_is_zero(max_rpm);
    scale->max_speed = has_both ? real_min(max_speed, max_rpm) : real_max(max_speed, max_rpm);
    scale->low_limit = drive_signed_or(drive, DRIVE_LOW_LIMIT, INT32_MIN);
    scale->high_limit = drive_signed_or(drive, DRIVE_HIGH_LIMIT, INT32_MAX);
    scale->has_low_limit = scale->low_limit < scale->high_limit && scale->low_limit > -INT32_MAX;
    scale->has_high_limit = scale->low_limit < scale->high_limit && scale->high_limit < INT32_MAX;
}

void drive_load_scale(struct drive *drive)
{
    struct drive_scale *scale = &drive->scale;
    struct drive_factors factors;
    for (size_t i = 0; i < COUNT_OF(factors.values); i++)
        factors.values[i] = drive_unsigned(drive, (enum drive_role)(DRIVE_INCREMENTS + i));
    scale->resolution = drive_resolution_of(drive->profile, &factors);
    scale->speed_counts = speed_counts(drive);
    uint64_t polarity = drive_unsigned(drive, DRIVE_POLARITY);
    scale->sign = polarity & POLARITY_POSITION ? -1 : 1;
    scale->speed_sign = polarity & POLARITY_SPEED ? -1 : 1;
    load_limits(drive);
}

static struct real with_sign(struct real value, int sign)
{
    return sign < 0 ? real_neg(value) : value;
}

static int64_t steps_from_home(const struct drive_scale *scale, turns position, struct real per_turn)
{
    if (!real_is_zero(scale->home))
        position = real_sub(position, scale->home);
    return units_turns_to_steps(with_sign(position, scale->sign), per_turn);
}

int64_t drive_count_of(const struct drive *drive, turns position)
{
    return steps_from_home(&drive->scale, position, drive->scale.resolution.counts) + drive->scale.home_count;
}

turns drive_position_of(const struct drive *drive, int64_t count)
{
    const struct drive_scale *scale = &drive->scale;
    turns way =
        with_sign(real_div(real_of_int(count - scale->home_count), scale->resolution.counts), scale->sign);
    return real_is_zero(scale->home) ? way : real_add(scale->home, way);
}

turns drive_distance(const struct drive *drive, enum drive_role role)
{
    return real_div(real_of_unsigned(drive_unsigned(drive, role)), drive->scale.resolution.counts);
}

turns drive_rate(const struct drive *drive, enum drive_role role)
{
    return real_div(real_of_unsigned(drive_unsigned(drive, role)), drive->scale.speed_counts);
}

bool drive_limit_count(const struct drive *drive, int64_t *count)
{
    const struct drive_scale *scale = &drive->scale;
    int64_t asked = *count;
    if (scale->has_low_limit && asked < scale->low_limit)
        *count = scale->low_limit;
    if (scale->has_high_limit && asked > scale->high_limit)
        *count = scale->high_limit;
    return *count != asked;
}

static bool has_lag(const struct drive *drive)
{
    return drive_mode_rules(drive->mode)->controls_position;
}

/* While it joins points, the speed is the mean of one period. A late SYNC would otherwise read 0. */
static nanos speed_window(const struct drive *drive)
{
    return drive->mode_has_control && drive->interpolation.has_point
               ? earlier(drive->interpolation.period, SECOND)
               : 0;
}

static turns actual_speed(struct drive *drive, nanos now)
{
    nanos window = speed_window(drive);
    if (!window)
        return motor_get(drive->motor, now, MOTOR_SPEED);
    turns way = real_sub(motor_get(drive->motor, now, MOTOR_POSITION),
                         motor_get(drive->motor, now - window, MOTOR_POSITION));
    return real_div(real_scale(way, SECOND), real_of_int(window));
}

/* A value that its object cannot hold reads as the most that it can. */
static int64_t saturated(const struct drive *drive, enum drive_role role, struct real value)
{
    uint64_t mask = drive->roles[role] ? type_mask(drive->roles[role]->type) & UINT32_MAX : UINT32_MAX;
    struct real most = real_of_unsigned(mask >> 1);
    return real_round(real_max(real_neg(most), real_min(most, value)));
}

int64_t drive_measure(struct drive *drive, nanos now, enum drive_role role)
{
    const struct drive_scale *scale = &drive->scale;
    struct motor *motor = drive->motor;
    switch (role) {
    case DRIVE_POSITION:
        return drive_count_of(drive, motor_get(motor, now, MOTOR_POSITION));
    case DRIVE_POSITION_DEMAND:
        return drive_count_of(drive,
                              motor_get(motor, now, has_lag(drive) ? MOTOR_DEMAND_POSITION : MOTOR_POSITION));
    case DRIVE_RAW_POSITION:
        return steps_from_home(scale, motor_get(motor, now, MOTOR_POSITION), scale->resolution.increments) +
               (real_equal(scale->resolution.increments, scale->resolution.counts) ? scale->home_count : 0);
    case DRIVE_FOLLOWING_ERROR:
        return saturated(drive, role,
                         real_of_int(drive_measure(drive, now, DRIVE_POSITION_DEMAND) -
                                     drive_measure(drive, now, DRIVE_POSITION)));
    default:
        break;
    }
    bool is_demand = role == DRIVE_SPEED_DEMAND || role == DRIVE_RPM_DEMAND;
    turns speed = !is_demand                ? actual_speed(drive, now)
                  : motor_is_engaged(motor) ? motor_get(motor, now, MOTOR_DEMAND_SPEED)
                                            : real_of(0);
    if (role == DRIVE_RPM || role == DRIVE_RPM_DEMAND)
        return saturated(drive, role, real_scale(speed, 60));
    return saturated(drive, role, with_sign(real_mul(speed, scale->speed_counts), scale->speed_sign));
}

nanos drive_measure_changes_at(struct drive *drive, nanos now, enum drive_role role)
{
    struct motor *motor = drive->motor;
    switch (role) {
    case DRIVE_POSITION:
    case DRIVE_RAW_POSITION:
        return motor_next_change(motor, now, MOTOR_POSITION);
    case DRIVE_POSITION_DEMAND:
        return motor_next_change(motor, now, has_lag(drive) ? MOTOR_DEMAND_POSITION : MOTOR_POSITION);
    case DRIVE_FOLLOWING_ERROR:
        return has_lag(drive) ? motor_next_change(motor, now, MOTOR_LAG) : NEVER;
    case DRIVE_SPEED:
    case DRIVE_RPM:
        if (speed_window(drive))
            return real_is_zero(actual_speed(drive, now)) ? motor_next_change(motor, now, MOTOR_POSITION)
                                                          : now + 1;
        return motor_next_change(motor, now, MOTOR_SPEED);
    case DRIVE_SPEED_DEMAND:
    case DRIVE_RPM_DEMAND:
        return motor_is_engaged(motor) ? motor_next_change(motor, now, MOTOR_DEMAND_SPEED) : NEVER;
    default:
        return NEVER;
    }
}
