/* Decides what moves a train of shafts, and notes falls and crashes. */
#include "plant/train.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "plant/course.h"

/* In turns a second squared: 600 rpm/s. */
#define COASTING_DECELERATION 10
/* A load accelerates its shaft for this many seconds, and then the speed stays. */
#define FALL_SECONDS 60
/* A motor that runs away reaches 3000 rpm in half a second. */
#define RUNAWAY_SPEED 50
#define RUNAWAY_ACCELERATION 100
/* In turns. A drive that holds the count which it reads at an end stop may aim this far beyond it. */
#define CRASH_MARGIN 1e-3
/* In turns, or turns a second. A smaller difference between a shaft and its demand is a rounding error. */
#define SAME_STATE 1e-12

void train_start_alone(struct mechanics *mechanics)
{
    struct train *train = mechanics->train = xcalloc(1, sizeof *train);
    *ARRAY_APPEND(train->members, train->count) = mechanics;
    train->leader = mechanics;
    train->fall_from = NEVER;
    mechanics->shift = real_of(0);
}

void train_free(struct train *train)
{
    free(train->members);
    free(train);
}

void train_review(struct train *train)
{
    struct motor *former = train->driver;
    train->is_held = false;
    train->driver = NULL;
    for (size_t i = 0; i < train->count; i++) {
        const struct mechanics *member = train->members[i];
        train->is_held |= member->is_braked;
        for (size_t k = 0; k < member->motor_count; k++) {
            struct motor *motor = member->motors[k];
            train->is_held |= motor->faults[MOTOR_BLOCKED];
            if (motor->is_engaged && (!train->driver || motor->engaged_at < train->driver->engaged_at))
                train->driver = motor;
        }
    }
    if (former && (former != train->driver || train->is_held))
        former->follows_until = 0;
    if (train->driver)
        train->commanded = NULL;
}

void train_copy_leader(const struct train *train, nanos now)
{
    const struct mechanics *leader = train->leader;
    for (size_t i = 0; i < train->count; i++)
        if (train->members[i] != leader)
            shaft_copy_motion(train->members[i]->shaft, now, leader->shaft,
                              real_sub(train->members[i]->shift, leader->shift));
}

void train_move(struct mechanics *leader, nanos now, const struct motion *motion)
{
    struct train *train = leader->train;
    train->leader = leader;
    train->fall_from = NEVER;
    shaft_start(leader->shaft, now, motion);
    train_copy_leader(train, now);
    for (size_t i = 0; i < train->count; i++)
        if (train->members[i]->crash.time > now)
            train->members[i]->crash.time = NEVER;
}

/* `unlimited` is a leg with no end stops, which lasts until `end`. */
static struct crash crash_in_leg(const struct leg *unlimited, nanos end, const struct end_stops *stops)
{
    struct end_stops wider = {real_sub(stops->low, real_of(CRASH_MARGIN)),
                              real_add(stops->high, real_of(CRASH_MARGIN))};
    struct leg leg = leg_make(unlimited->trajectory, unlimited->origin, unlimited->start, &wider);
    struct crash crash = {.time = NEVER};
    if (leg.is_clipped && (end == NEVER || leg_first_impact(&leg, end) != NEVER)) {
        leg.stops = *stops;
        crash.time = leg_first_impact(&leg, end);
    }
    if (crash.time != NEVER) {
        crash.is_at_high_stop = end_stops_side(stops, leg_position(&leg, crash.time)) > 0;
        crash.speed =
            real_to_double(leg.trajectory.type->speed(&leg.trajectory, crash.time - 1 - leg.origin));
    }
    return crash;
}

/* Returns when a motion that starts now would run into an end stop. */
static struct crash foresee_crash(struct shaft *shaft, nanos now, const struct motion *motion)
{
    struct course course;
    course_plan(&course, motion, course_departure(shaft, now), now, shaft_lead(shaft), NULL);
    struct crash crash = {.time = NEVER};
    for (size_t i = 0; i < course.count; i++) {
        nanos end = i + 1 < course.count ? course.legs[i + 1].start : NEVER;
        if (crash.time == NEVER)
            crash = crash_in_leg(&course.legs[i], end, shaft_end_stops(shaft));
        leg_release(&course.legs[i]);
    }
    return crash;
}

static void note_crash(const struct train *train, struct crash crash)
{
    for (size_t i = 0; i < train->count; i++)
        if (train->members[i]->crash.time == NEVER)
            train->members[i]->crash = crash;
}

/* A load may rest on an end stop, or sink onto it from where a drive has set it down. */
static bool rests_at_stop(struct shaft *shaft, nanos now, const struct crash *crash)
{
    const struct end_stops *stops = shaft_end_stops(shaft);
    turns gap = real_sub(shaft_position(shaft, now), crash->is_at_high_stop ? stops->high : stops->low);
    return real_is_zero(shaft_speed(shaft, now)) && fabs(real_to_double(gap)) <= CRASH_MARGIN;
}

/* Starts a motion that can crash. Returns when it meets an end stop. */
static nanos move_watched(struct mechanics *leader, nanos now, const struct motion *motion,
                          enum crash_cause cause)
{
    struct crash crash = {.time = NEVER};
    const struct end_stops *stops = shaft_end_stops(leader->shaft);
    /* A line that ends between the stops meets neither, and a drive may start one each millisecond. */
    if (stops && (motion->kind != MOTION_LINE || end_stops_side(stops, motion->position)))
        crash = foresee_crash(leader->shaft, now, motion);
    bool settles = crash.time != NEVER && cause != CRASH_DRIVEN && rests_at_stop(leader->shaft, now, &crash);
    train_move(leader, now, motion);
    if (crash.time == NEVER || settles)
        return crash.time;
    crash.cause = cause;
    note_crash(leader->train, crash);
    return crash.time;
}

void train_follow(struct train *train, nanos now, bool is_unchanged)
{
    struct crash foreseen = train->commanded->crash;
    if (is_unchanged && foreseen.time > now) {
        train_move(train->commanded, now, &train->command);
        note_crash(train, foreseen);
    } else {
        move_watched(train->commanded, now, &train->command, CRASH_DRIVEN);
    }
}

static void run_away(struct motor *motor, nanos now)
{
    motor->follows_until = 0;
    int direction = real_sign(shaft_speed(motor->mechanics->shaft, now));
    turns turn = real_div(real_of(1), real_abs(motor->gear));
    struct motion motion = {
        .kind = MOTION_SPIN,
        .speed = real_scale(turn, RUNAWAY_SPEED * (direction ? direction : real_sign(motor->gear))),
        .acceleration = real_scale(turn, RUNAWAY_ACCELERATION),
    };
    move_watched(motor->mechanics, now, &motion, CRASH_DRIVEN);
}

static bool is_near(turns a, turns b)
{
    return real_equal(a, b) || fabs(real_to_double(real_sub(a, b))) < SAME_STATE;
}

/* What is left of a line, but no faster than its `speed`. */
static nanos time_for_line(const struct motor *motor, nanos now, turns position)
{
    nanos left = later(1, motor->motion.period - (now - motor->demand.start));
    if (real_is_zero(motor->motion.speed))
        return left;
    double way = fabs(real_to_double(real_sub(motor->motion.position, position)));
    double least = way * SECOND / real_to_double(motor->motion.speed);
    return least < (double)left + 1 ? left : least < (double)LONGEST_TIME ? (nanos)least : LONGEST_TIME;
}

/* A shaft that lags behind makes the same motion as the demand, from its own position and speed. */
static void follow_demand(struct motor *motor, nanos now)
{
    struct shaft *shaft = motor->mechanics->shaft;
    struct motion motion = motor->motion;
    turns position = shaft_position(shaft, now);
    bool is_exact = is_near(position, leg_position(&motor->demand, now));
    if (motion.kind == MOTION_LINE) {
        motion.period = time_for_line(motor, now, position);
        is_exact &= now + motion.period == motor->demand.start + motor->motion.period;
    } else if (!real_is_zero(motion.acceleration)) {
        is_exact &= is_near(shaft_speed(shaft, now), leg_speed(&motor->demand, now));
    }
    nanos impact = move_watched(motor->mechanics, now, &motion, CRASH_DRIVEN);
    motor->follows_until = is_exact ? impact : 0;
}

static void fall(struct train *train, nanos now, turns load)
{
    struct mechanics *leader = train->leader;
    nanos from = earlier(train->fall_from, now);
    if (from == now)
        train->fall_origin = real_sub(shaft_position(leader->shaft, now), leader->shift);
    turns speed = real_scale(real_abs(shaft_speed(leader->shaft, now)), real_sign(load));
    struct motion motion = {
        .kind = MOTION_SPIN,
        .speed = real_add(speed, real_scale(load, FALL_SECONDS)),
        .acceleration = real_abs(load),
    };
    move_watched(leader, now, &motion, CRASH_FALLING);
    train->fall_from = from;
    train->fall_direction = real_sign(load);
}

turns train_load(const struct train *train)
{
    turns load = real_of(0);
    for (size_t i = 0; i < train->count; i++)
        load = real_add(load, train->members[i]->load);
    return load;
}

void train_restart(struct train *train, nanos now)
{
    if (train->is_held)
        train_move(train->leader, now, &(struct motion){.kind = MOTION_STOP});
    else if (train->driver && train->driver->faults[MOTOR_RUNAWAY])
        run_away(train->driver, now);
    else if (train->driver)
        follow_demand(train->driver, now);
    else if (train->commanded && train->is_following)
        train_follow(train, now, false);
    else if (train->commanded)
        train_move(train->commanded, now, &train->command);
    else if (!real_is_zero(train_load(train)))
        fall(train, now, train_load(train));
    else
        move_watched(train->leader, now,
                     &(struct motion){.kind = MOTION_STOP, .acceleration = real_of(COASTING_DECELERATION)},
                     CRASH_COASTING);
}

void train_announce(const struct train *train, const void *cause)
{
    for (size_t i = 0; i < train->count; i++)
        train->members[i]->host.moved(train->members[i]->host.context, cause);
    for (size_t i = 0; i < train->count; i++)
        train->members[i]->host.react(train->members[i]->host.context, cause);
}

bool train_review_brakes(struct train *train, nanos now)
{
    bool was_held = train->is_held;
    train_review(train);
    if (train->is_held == was_held)
        return false;
    bool has_arrived = train->is_held && train->command.kind == MOTION_MOVE_TO &&
                       shaft_rests_at(train->leader->shaft) <= now;
    if (has_arrived || train->command.kind == MOTION_STOP)
        train->commanded = NULL;
    train_restart(train, now);
    return true;
}
