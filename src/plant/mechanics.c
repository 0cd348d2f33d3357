/* The commands for a shaft and the questions about it. train.c works out the motion. */
#include <assert.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "plant/train.h"

/* Two motors disagree if their speeds differ by this share of the higher one, and by this many turns/s. */
#define RIVAL_SPEED_SHARE 0.25
#define RIVAL_SPEED_MIN 1e-3
/* They also disagree if they stand, and their lags differ by this many turns. */
#define RIVAL_LAG_MIN 0.01

struct mechanics *mechanics_new(struct real lead, const struct mechanics_host *host)
{
    struct mechanics *mechanics = xcalloc(1, sizeof *mechanics);
    *mechanics = (struct mechanics){.shaft = shaft_new(lead), .host = *host, .crash.time = NEVER};
    train_start_alone(mechanics);
    return mechanics;
}

void mechanics_free(struct mechanics *mechanics)
{
    assert(mechanics->train->count == 1 && !mechanics->motor_count);
    train_free(mechanics->train);
    shaft_free(mechanics->shaft);
    free(mechanics->motors);
    free(mechanics);
}

struct shaft *mechanics_shaft(const struct mechanics *mechanics)
{
    return mechanics->shaft;
}

/* The command in the form in which it goes on after a brake has stopped it. A recording cannot go on. */
static struct motion resumable(struct shaft *shaft, nanos now, const struct motion *motion)
{
    if (motion->kind == MOTION_HOLD || motion->kind == MOTION_PLAY)
        return (struct motion){.kind = MOTION_STOP};
    struct motion copy = *motion;
    if (motion->kind == MOTION_MOVE_BY) {
        copy.kind = MOTION_MOVE_TO;
        copy.position = real_add(shaft_position(shaft, now), motion->position);
    }
    return copy;
}

/* Returns whether the command is to start now. */
static bool take_command(struct mechanics *mechanics, nanos now, const struct motion *motion,
                         bool is_following)
{
    struct train *train = mechanics->train;
    if (train->driver)
        return false;
    train->command = resumable(mechanics->shaft, now, motion);
    train->commanded = train->is_held && train->command.kind == MOTION_STOP ? NULL : mechanics;
    train->is_following = is_following;
    return !train->is_held || motion->kind == MOTION_HOLD;
}

void mechanics_follow(struct mechanics *mechanics, nanos now, const struct motion *motion)
{
    struct train *train = mechanics->train;
    /* A master repeats its demand in each cycle, and the search for a crash is slow. */
    bool is_unchanged = train->commanded == mechanics && train->is_following &&
                        motion->kind == train->command.kind &&
                        real_equal(motion->speed, train->command.speed) &&
                        real_equal(motion->position, train->command.position);
    if (!take_command(mechanics, now, motion, true))
        return;
    train_follow(train, now, is_unchanged);
    train_announce(train, NULL);
}

void mechanics_start(struct mechanics *mechanics, nanos now, const struct motion *motion)
{
    struct train *train = mechanics->train;
    if (!take_command(mechanics, now, motion, false))
        return;
    train_move(mechanics, now, motion);
    for (size_t i = 0; motion->kind == MOTION_HOLD && i < train->count; i++)
        train->members[i]->crash.time = NEVER;
    train_announce(train, NULL);
}

void mechanics_set_load(struct mechanics *mechanics, nanos now, turns load)
{
    struct train *train = mechanics->train;
    mechanics->load = load;
    if (!real_is_zero(load))
        train->commanded = NULL;
    if (train->is_held || train->driver || train->commanded)
        return;
    train_restart(train, now);
    train_announce(train, NULL);
}

void mechanics_set_brake(struct mechanics *mechanics, nanos now, bool closed)
{
    if (closed == mechanics->is_braked)
        return;
    mechanics->is_braked = closed;
    train_review_brakes(mechanics->train, now);
    train_announce(mechanics->train, NULL);
}

/* The room that the end stops of a train leave, as positions less the shift. */
struct room {
    bool is_limited;
    struct end_stops stops;
};

static struct end_stops shifted(struct end_stops stops, turns shift)
{
    return (struct end_stops){real_add(stops.low, shift), real_add(stops.high, shift)};
}

/*
 * Limits `room` to the end stops of a train whose shifts will grow by `growth`. Returns false if none is
 * left.
 */
static bool narrow(struct room *room, const struct train *train, turns growth)
{
    for (size_t i = 0; i < train->count; i++) {
        const struct mechanics *member = train->members[i];
        if (!member->has_stops)
            continue;
        struct end_stops own = shifted(member->stops, real_neg(real_add(member->shift, growth)));
        room->stops = room->is_limited ? (struct end_stops){real_max(own.low, room->stops.low),
                                                            real_min(own.high, room->stops.high)}
                                       : own;
        room->is_limited = true;
    }
    return !room->is_limited || !real_less(room->stops.high, room->stops.low);
}

/* Brings a train up to date after a change of its members or their end stops. A command goes on unchanged. */
static void rebuild(struct train *train, nanos now)
{
    bool was_held = train->is_held;
    train_review(train);
    struct room room = {0};
    narrow(&room, train, real_of(0));
    for (size_t i = 0; i < train->count; i++) {
        struct end_stops stops = shifted(room.stops, train->members[i]->shift);
        shaft_set_end_stops(train->members[i]->shaft, now, room.is_limited ? &stops : NULL);
    }
    train_copy_leader(train, now);
    if (!train->commanded || train->is_following || train->is_held || was_held)
        train_restart(train, now);
}

bool mechanics_set_end_stops(struct mechanics *mechanics, nanos now, const struct end_stops *stops)
{
    struct mechanics before = *mechanics;
    mechanics->has_stops = stops;
    if (stops)
        mechanics->stops = *stops;
    if (!narrow(&(struct room){0}, mechanics->train, real_of(0))) {
        *mechanics = before;
        return false;
    }
    rebuild(mechanics->train, now);
    train_announce(mechanics->train, NULL);
    return true;
}

static turns position_less_shift(const struct mechanics *mechanics, nanos now)
{
    return real_sub(shaft_position(mechanics->shaft, now), mechanics->shift);
}

bool mechanics_couple(struct mechanics *mechanics, nanos now, struct mechanics *other)
{
    struct train *joining = mechanics->train;
    struct train *train = other->train;
    if (joining == train)
        return true;
    turns growth = real_sub(position_less_shift(mechanics, now), position_less_shift(other, now));
    struct room room = {0};
    if (!narrow(&room, train, real_of(0)) || !narrow(&room, joining, growth))
        return false;
    for (size_t i = 0; i < joining->count; i++) {
        struct mechanics *member = joining->members[i];
        member->train = train;
        member->shift = real_add(member->shift, growth);
        *ARRAY_APPEND(train->members, train->count) = member;
        if (!real_is_zero(member->load))
            train->commanded = NULL;
    }
    /* A drive that turns the joining shafts keeps its speed. */
    if (joining->driver && !train->driver)
        train->leader = joining->leader;
    if (joining->driver)
        joining->driver->follows_until = 0;
    train_free(joining);
    rebuild(train, now);
    train_announce(train, NULL);
    return true;
}

void mechanics_uncouple(struct mechanics *mechanics, nanos now)
{
    struct train *rest = mechanics->train;
    if (rest->count == 1)
        return;
    ARRAY_REMOVE(rest->members, rest->count, mechanics);
    train_start_alone(mechanics);
    struct train *own = mechanics->train;
    own->is_held = rest->is_held;
    if (rest->commanded == mechanics) {
        own->commanded = mechanics;
        own->command = rest->command;
        own->is_following = rest->is_following;
        rest->commanded = NULL;
    }
    if (rest->leader == mechanics)
        rest->leader = rest->members[0];
    /* A shaft that has only copied its motion needs one of its own, which starts from its present speed. */
    struct train *const parts[] = {own, rest};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct mechanics *leader = parts[i]->leader;
        if (!parts[i]->commanded)
            shaft_start(leader->shaft, now,
                        &(struct motion){.kind = MOTION_SPIN, .speed = shaft_speed(leader->shaft, now)});
        rebuild(parts[i], now);
    }
    train_announce(own, NULL);
    train_announce(rest, NULL);
}

bool mechanics_brake_is_closed(const struct mechanics *mechanics)
{
    return mechanics->is_braked;
}

bool mechanics_is_held(const struct mechanics *mechanics)
{
    return mechanics->train->is_held;
}

bool mechanics_can_fall(const struct mechanics *mechanics)
{
    const struct train *train = mechanics->train;
    return !real_is_zero(train_load(train)) && (!train->commanded || train->is_held);
}

const void *mechanics_driver(const struct mechanics *mechanics)
{
    return mechanics->train->driver ? mechanics->train->driver->owner : NULL;
}

static double lag_of(const struct motor *motor, nanos now)
{
    return real_to_double(
        real_sub(leg_position(&motor->demand, now), shaft_position(motor->mechanics->shaft, now)));
}

/* Returns whether the two motors disagree, or either of them still moves. */
static bool compare(const struct motor *driver, const struct motor *motor, nanos now, struct rival *rival)
{
    double speed = real_to_double(leg_speed(&motor->demand, now));
    double driver_speed = real_to_double(leg_speed(&driver->demand, now));
    bool both_stand = later(motor_demand_rests_at(motor), motor_demand_rests_at(driver)) <= now;
    double tolerance = fmax(RIVAL_SPEED_MIN, RIVAL_SPEED_SHARE * fmax(fabs(speed), fabs(driver_speed)));
    bool disagrees = both_stand ? fabs(lag_of(motor, now) - lag_of(driver, now)) > RIVAL_LAG_MIN
                                : fabs(speed - driver_speed) > tolerance;
    *rival = (struct rival){motor->owner, speed, driver_speed, disagrees};
    return disagrees || !both_stand;
}

static bool is_rival(const struct motor *motor)
{
    return motor->is_engaged && motor != motor->mechanics->train->driver;
}

bool mechanics_has_rival(const struct mechanics *mechanics)
{
    for (size_t i = 0; i < mechanics->motor_count; i++)
        if (is_rival(mechanics->motors[i]))
            return true;
    return false;
}

bool mechanics_find_rival(const struct mechanics *mechanics, nanos now, struct rival *rival)
{
    bool found = false;
    for (size_t i = 0; i < mechanics->motor_count && !(found && rival->disagrees); i++)
        if (is_rival(mechanics->motors[i]))
            found |= compare(mechanics->train->driver, mechanics->motors[i], now, rival);
    return found;
}

const struct crash *mechanics_crash(const struct mechanics *mechanics)
{
    return &mechanics->crash;
}

struct fall mechanics_fall(const struct mechanics *mechanics)
{
    const struct train *train = mechanics->train;
    if (train->fall_from == NEVER)
        return (struct fall){.from = NEVER, .until = NEVER};
    return (struct fall){train->fall_from, shaft_rests_at(mechanics->shaft),
                         real_add(train->fall_origin, mechanics->shift), train->fall_direction};
}
