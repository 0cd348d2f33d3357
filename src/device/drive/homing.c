/* Homing: the methods 1 to 14, 17 to 30, 33 to 35 and 37. The index pulse is each whole turn of the motor. */
#include "device/drive/state.h"

/* In turns a second, for a device whose 6099h is missing or 0. */
#define ASSUMED_FAST 1
#define ASSUMED_SLOW 0.125
/* A master that waits for event-driven statuswords needs to see homing run, also if nothing moves. */
#define TIME_WITHOUT_MOTION (3 * MILLISECOND)

enum {
    METHOD_NONE = 0,
    METHOD_WITHOUT_INDEX = 16, /* added to the methods 1 to 14 */
    METHOD_FIRST_CAM = 7,      /* from here on, the home switch is active only over a short way */
    METHOD_LAST_SWITCH = 14,
    METHOD_NEGATIVE_INDEX = 33,
    METHOD_POSITIVE_INDEX = 34,
    METHOD_HERE_OLD = 35,
    METHOD_HERE = 37,
};

struct method {
    enum drive_input input;
    int seek;     /* the direction in which it first looks for the switch */
    int leave;    /* the direction in which it leaves the switch at the edge that it wants */
    bool returns; /* It takes that edge on the way back onto the switch. */
};

static const struct method methods[METHOD_LAST_SWITCH + 1] = {
    [1] = {INPUT_NEGATIVE, -1, 1, false}, [2] = {INPUT_POSITIVE, 1, -1, false},
    [3] = {INPUT_HOME, 1, -1, false},     [4] = {INPUT_HOME, 1, -1, true},
    [5] = {INPUT_HOME, -1, 1, false},     [6] = {INPUT_HOME, -1, 1, true},
    [7] = {INPUT_HOME, 1, -1, false},     [8] = {INPUT_HOME, 1, -1, true},
    [9] = {INPUT_HOME, 1, 1, true},       [10] = {INPUT_HOME, 1, 1, false},
    [11] = {INPUT_HOME, -1, 1, false},    [12] = {INPUT_HOME, -1, 1, true},
    [13] = {INPUT_HOME, -1, -1, true},    [14] = {INPUT_HOME, -1, -1, false},
};

/* Returns NULL for a method that uses no switch, or is unknown. */
static const struct method *method_of(int number)
{
    int base = number > METHOD_WITHOUT_INDEX ? number - METHOD_WITHOUT_INDEX : number;
    return base >= 1 && base <= METHOD_LAST_SWITCH ? &methods[base] : NULL;
}

static bool is_cam(const struct method *method)
{
    return method >= &methods[METHOD_FIRST_CAM];
}

static bool is_active(const struct drive *drive, enum drive_input input)
{
    return drive->inputs & 1U << input;
}

static bool is_running(const struct homing *homing)
{
    return homing->phase != HOMING_IDLE && homing->phase != HOMING_FAILED;
}

void homing_enter(struct drive *drive)
{
    drive->homing = (struct homing){.was_asked = drive->control & ~drive->rising & CONTROL_START};
}

static void set_home(struct drive *drive, turns home)
{
    int64_t offset = drive_signed(drive, DRIVE_HOME_OFFSET);
    drive->scale.home = drive->homing.home = home;
    drive->scale.home_count = drive->profile->home_offset_sign == HOME_OFFSET_MINUS ? -offset : offset;
    drive->is_homed = true;
    drive->homing.phase = HOMING_SETTLE;
    node_values_changed(drive->node, drive->now);
}

static turns here(struct drive *drive)
{
    return motor_get(drive->motor, drive->now, MOTOR_POSITION);
}

static void seek_index(struct drive *drive, int direction)
{
    turns next = real_add(real_floor(real_scale(here(drive), direction)), real_of(1));
    drive->homing.home = real_scale(next, direction);
    drive->homing.phase = HOMING_INDEX;
}

static void start(struct drive *drive)
{
    struct homing *homing = &drive->homing;
    int number = homing->method = (int)drive_signed_or(drive, DRIVE_HOMING_METHOD, METHOD_HERE);
    const struct method *method = method_of(number);
    drive->is_homed = false;
    homing->phase = HOMING_HERE;
    homing->started_at = drive->now;
    if (method) {
        homing->phase = HOMING_SEEK;
        homing->direction = method->seek;
    } else if (number == METHOD_NEGATIVE_INDEX || number == METHOD_POSITIVE_INDEX) {
        seek_index(drive, number == METHOD_NEGATIVE_INDEX ? -1 : 1);
    } else if (number == METHOD_NONE) {
        node_refuse(drive->node, "homing leaves the position as it is: the method in 6098h is 0");
    } else if (number != METHOD_HERE && number != METHOD_HERE_OLD) {
        homing->phase = HOMING_FAILED;
        node_refuse(drive->node,
                    "homing fails: the method %d in 6098h is not simulated; use 1 to 14, 17 to 30, 33 to 35 "
                    "or 37",
                    number);
    }
}

/* The direction of the present phase of a method with a switch. */
static int direction_of(const struct homing *homing, const struct method *method)
{
    return homing->phase == HOMING_SEEK    ? homing->direction
           : homing->phase == HOMING_LEAVE ? method->leave
                                           : -method->leave;
}

/* While it brakes it may cross the other edge of a cam, but in the wrong direction. */
static void watch_switch(struct drive *drive, const struct method *method)
{
    struct homing *homing = &drive->homing;
    bool active = is_active(drive, method->input);
    bool has_changed = active != homing->was_active;
    homing->was_active = active;
    if (homing->phase == HOMING_SEEK) {
        homing->phase = active ? HOMING_LEAVE : HOMING_SEEK;
        return;
    }
    int direction = direction_of(homing, method);
    bool goes_back = real_sign(motor_get(drive->motor, drive->now, MOTOR_SPEED)) == -direction;
    if (!has_changed || active != (homing->phase == HOMING_RETURN) || (is_cam(method) && goes_back))
        return;
    if (homing->phase == HOMING_LEAVE && method->returns)
        homing->phase = HOMING_RETURN;
    else if (homing->method < METHOD_WITHOUT_INDEX)
        seek_index(drive, direction);
    else
        set_home(drive, here(drive));
}

/* A limit switch that the method does not look for reverses the search for a cam once, or else fails. */
static void watch_limits(struct drive *drive, const struct method *method)
{
    struct homing *homing = &drive->homing;
    int direction = direction_of(homing, method);
    enum drive_input ahead = direction < 0 ? INPUT_NEGATIVE : INPUT_POSITIVE;
    if (!is_active(drive, ahead))
        return;
    if (is_cam(method) && homing->phase == HOMING_SEEK && direction == method->seek) {
        homing->direction = -direction;
        watch_limits(drive, method);
        return;
    }
    homing->phase = HOMING_FAILED;
    node_refuse(drive->node, "homing fails: the method %d has run into the %s limit switch", homing->method,
                direction < 0 ? "negative" : "positive");
}

static void move(struct drive *drive, const struct method *method)
{
    const struct homing *homing = &drive->homing;
    bool is_fast = homing->phase == HOMING_SEEK;
    turns ramp = drive_rate(drive, DRIVE_HOMING_RAMP);
    turns speed = drive_rate(drive, is_fast ? DRIVE_HOMING_FAST : DRIVE_HOMING_SLOW);
    if (real_is_zero(speed))
        speed = real_of(is_fast ? ASSUMED_FAST : ASSUMED_SLOW);
    struct motion motion = {
        .kind = MOTION_MOVE_TO, .speed = speed, .acceleration = ramp, .deceleration = ramp};
    if (homing->phase >= HOMING_INDEX) {
        motion.position = homing->home;
    } else {
        motion.kind = MOTION_SPIN;
        motion.speed = real_scale(speed, direction_of(homing, method));
    }
    drive_move(drive, &motion);
}

static bool uses_switch(const struct homing *homing)
{
    return homing->phase >= HOMING_SEEK && homing->phase <= HOMING_RETURN;
}

static void home_here(struct drive *drive)
{
    struct homing *homing = &drive->homing;
    drive_stop(drive, RAMP_NORMAL);
    if (!drive_has_come(drive, after(homing->started_at, TIME_WITHOUT_MOTION)))
        return;
    if (homing->method != METHOD_NONE)
        set_home(drive, here(drive));
    drive->is_homed = true;
    homing->phase = HOMING_IDLE;
}

static void go_on(struct drive *drive)
{
    struct homing *homing = &drive->homing;
    const struct method *method = method_of(homing->method);
    if (method && uses_switch(homing))
        watch_switch(drive, method);
    if (method && uses_switch(homing))
        watch_limits(drive, method);
    if (!is_running(homing))
        return;
    move(drive, method);
    if (homing->phase < HOMING_INDEX || !drive_demand_rests(drive) ||
        !drive_is_within(drive, MOTOR_POSITION, homing->home, real_of(0)))
        return;
    if (homing->phase == HOMING_INDEX)
        set_home(drive, homing->home);
    homing->phase = HOMING_IDLE;
}

uint16_t homing_status(const struct drive *drive, bool stands)
{
    bool hides_reached = drive->is_homed && !drive->profile->reached_after_homing;
    return (stands && !hides_reached ? STATUS_REACHED : 0) | (drive->is_homed ? STATUS_HOMED : 0);
}

uint16_t homing_run(struct drive *drive)
{
    struct homing *homing = &drive->homing;
    bool is_asked = (drive->control & (CONTROL_START | CONTROL_HALT)) == CONTROL_START;
    if (is_asked && !homing->was_asked)
        start(drive);
    homing->was_asked = is_asked;
    /* A master may lower bit 4 as soon as home is found. */
    bool is_found = homing->phase == HOMING_SETTLE || homing->phase == HOMING_HERE;
    if (!is_asked && is_running(homing) && (!is_found || drive->control & CONTROL_HALT))
        homing->phase = HOMING_IDLE;
    if (homing->phase == HOMING_HERE)
        home_here(drive);
    else if (is_running(homing))
        go_on(drive);
    if (is_running(homing))
        return homing_status(drive, false);
    if (drive->control & CONTROL_HALT)
        drive_halt(drive);
    else
        drive_stop(drive, homing->phase == HOMING_FAILED ? RAMP_QUICK : RAMP_NORMAL);
    return homing_status(drive, drive_demand_rests(drive)) |
           (homing->phase == HOMING_FAILED ? STATUS_HOMING_ERROR : 0);
}
