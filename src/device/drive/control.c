/* Runs the state machine: commands, faults and stops. In Operation enabled it hands the motor to the mode. */
#include "device/drive/state.h"
#include "device/errors.h"

#define EMCY_FOLLOWING_ERROR 0x8611

/* 6007h */
enum {
    ON_LOSS_NOTHING,
    ON_LOSS_FAULT,
    ON_LOSS_DISABLE_VOLTAGE,
    ON_LOSS_QUICK_STOP,
};

static const struct {
    const char *name;
    uint16_t code;
} injected[] = {
    [TRIP_OVERCURRENT] = {"overcurrent", 0x2310},
    [TRIP_OVERHEAT] = {"overheat", 0x4310},
    [TRIP_UNDERVOLTAGE] = {"undervoltage", 0x3220},
};

/* The profile's own errors have the numbers from 0 on. */
static unsigned error_number(enum drive_trip trip)
{
    return APPLICATION_ERRORS - 1 - trip;
}

static void load_parameters(struct drive *drive)
{
    drive->options = (struct drive_options){
        .quick_stop = (int16_t)drive_signed_or(drive, DRIVE_QUICK_STOP_OPTION, 2),
        .shutdown = (int16_t)drive_signed_or(drive, DRIVE_SHUTDOWN_OPTION, 0),
        .disable_operation = (int16_t)drive_signed_or(drive, DRIVE_DISABLE_OPTION, 1),
        .fault_reaction = (int16_t)drive_signed_or(drive, DRIVE_FAULT_OPTION, 2),
        .quick_stop_ends = drive->profile->quick_stop_ends,
    };
    drive_load_scale(drive);
}

static bool is_same(struct drive_machine a, struct drive_machine b)
{
    return a.state == b.state && a.stop == b.stop && a.after_stop == b.after_stop;
}

/* The state changes before the motor does, since whoever watches the shaft may read the state. */
static void enter(struct drive *drive, struct drive_machine next)
{
    if (is_same(next, drive->machine))
        return;
    drive->machine = next;
    drive->transition_at = NEVER;
    drive->mode_has_control = drive->has_motion = false;
    if (!drive_state_has_power(next.state))
        motor_release(drive->motor, drive->now);
    else if (!motor_is_engaged(drive->motor))
        motor_engage(drive->motor, drive->now, drive_deceleration(drive, RAMP_QUICK));
    if (next.stop) {
        drive_forget_motion(drive);
        drive_stop(drive, next.stop);
    }
    node_values_changed(drive->node, drive->now);
}

static void handle(struct drive *drive, enum drive_event event)
{
    enter(drive, drive_machine_next(drive->machine, event, &drive->options));
}

/* For the last two trips, the EMCY has been sent by the node or the profile's error, or cannot be sent. */
static void announce(struct drive *drive, enum drive_trip trip)
{
    if (trip >= TRIP_CONNECTION)
        node_set_error_silently(drive->node, error_number(trip), drive->trips[trip]);
    else
        node_set_error(drive->node, drive->now, error_number(trip), drive->trips[trip], true);
}

static void raise_trip(struct drive *drive, enum drive_trip trip, uint16_t code)
{
    if (drive->trips[trip])
        return;
    drive->trips[trip] = drive->error_code = code;
    handle(drive, EVENT_FAULT);
    announce(drive, trip);
}

static void take_loss(struct drive *drive, uint16_t code)
{
    int64_t option = drive_signed_or(drive, DRIVE_CONNECTION_OPTION, ON_LOSS_FAULT);
    if (drive->machine.state != DRIVE_ENABLED || option == ON_LOSS_NOTHING)
        return;
    drive->obeys_control = false;
    if (option == ON_LOSS_DISABLE_VOLTAGE || option == ON_LOSS_QUICK_STOP)
        handle(drive, option == ON_LOSS_QUICK_STOP ? EVENT_QUICK_STOP : EVENT_DISABLE_VOLTAGE);
    else
        raise_trip(drive, TRIP_CONNECTION, code);
}

/* Returns an active error of the profile that is a fault, or NULL. */
static const struct device_error *profile_error(const struct drive *drive)
{
    for (uint32_t rest = drive->errors->active; rest; rest &= rest - 1) {
        const struct device_error *error = &drive->errors->profile->errors[__builtin_ctz(rest)];
        if (error->code && !error->warnings)
            return error;
    }
    return NULL;
}

static void take_faults(struct drive *drive)
{
    const struct device_error *error = profile_error(drive);
    if (error)
        raise_trip(drive, TRIP_PROFILE_ERROR, error->code);
    for (enum drive_trip trip = 0; drive->causes >> trip; trip++)
        if (drive->causes & 1U << trip)
            raise_trip(drive, trip, injected[trip].code);
    uint16_t loss_code = drive->loss_code;
    drive->loss_code = 0;
    if (loss_code)
        take_loss(drive, loss_code);
}

const char *drive_remaining_cause(const struct drive *drive)
{
    if (drive->causes)
        return injected[__builtin_ctz(drive->causes)].name;
    const struct device_error *error = profile_error(drive);
    if (error)
        return error->name;
    return drive->trips[TRIP_CONNECTION] && node_misses_partner(drive->node) ? "a lost connection" : NULL;
}

static void clear_trips(struct drive *drive)
{
    drive->error_code = 0;
    for (enum drive_trip trip = 0; trip < TRIPS; trip++) {
        drive->trips[trip] = 0;
        node_set_error(drive->node, drive->now, error_number(trip), 0, false);
    }
}

/* Returns the event that the controlword stands for at present. */
static enum drive_event command(struct drive *drive)
{
    bool is_level = drive->profile->fault_reset == FAULT_RESET_LEVEL;
    drive->reset_is_asked |= ((is_level ? drive->control : drive->rising) & CONTROL_FAULT_RESET) != 0;
    drive->reset_is_asked &= drive->machine.state == DRIVE_FAULT && !drive_remaining_cause(drive);
    if (drive->reset_is_asked)
        return EVENT_FAULT_RESET;
    return drive->obeys_control ? drive_command_of(drive->control) : EVENT_NO_COMMAND;
}

/* A command is a level: it acts as soon as the state allows it. Returns whether it has. */
static bool obey(struct drive *drive)
{
    enum drive_event event = command(drive);
    struct drive_machine next = drive_machine_next(drive->machine, event, &drive->options);
    if (is_same(next, drive->machine)) {
        drive->transition_at = NEVER;
        return false;
    }
    drive->transition_at = earlier(drive->transition_at, after(drive->now, drive->profile->transition_time));
    if (!drive_has_come(drive, drive->transition_at))
        return false;
    if (event == EVENT_FAULT_RESET)
        clear_trips(drive);
    enter(drive, next);
    return true;
}

static bool end_stop(struct drive *drive)
{
    if (!drive->machine.stop)
        return false;
    drive_stop(drive, drive->machine.stop);
    if (drive->machine.after_stop == drive->machine.state || !drive_demand_rests(drive))
        return false;
    handle(drive, EVENT_STANDSTILL);
    return true;
}

/* A device without 6060h is always in its first mode. */
static void take_mode(struct drive *drive)
{
    int64_t mode = drive_signed_or(drive, DRIVE_MODE, __builtin_ffs((int)drive->profile->modes));
    if (mode == drive->mode || !drive_mode_rules(mode))
        return;
    drive->mode = (enum drive_mode)mode;
    drive->mode_has_control = false;
    node_values_changed(drive->node, drive->now);
}

static bool lags_too_long(struct drive *drive)
{
    bool lags = drive_has_come(drive, motor_follows_until(drive->motor)) &&
                drive_unsigned(drive, DRIVE_FOLLOWING_WINDOW) &&
                !drive_window_is_off(drive, DRIVE_FOLLOWING_WINDOW) &&
                !drive_is_within(drive, MOTOR_LAG, real_of(0), drive_distance(drive, DRIVE_FOLLOWING_WINDOW));
    if (!lags) {
        drive->lagging_since = NEVER;
        return false;
    }
    return drive_has_lasted(drive, true, &drive->lagging_since, DRIVE_FOLLOWING_TIME);
}

static uint16_t run_mode(struct drive *drive)
{
    const struct mode_rules *rules = drive_mode_rules(drive->mode);
    if (!drive->mode_has_control) {
        drive->mode_has_control = true;
        drive->lagging_since = NEVER;
        drive->interpolation.has_point = false;
        drive_forget_motion(drive);
        if (rules->enter)
            rules->enter(drive);
    }
    drive->is_at_switch = false;
    uint16_t status = rules->run(drive);
    if (drive->is_at_switch)
        status |= STATUS_LIMIT;
    if (!rules->controls_position || !lags_too_long(drive))
        return status;
    if (drive->profile->following_error_is_fault)
        raise_trip(drive, TRIP_FOLLOWING, EMCY_FOLLOWING_ERROR);
    return status | STATUS_FOLLOWING_ERROR;
}

static uint16_t run_states(struct drive *drive)
{
    take_faults(drive);
    if (drive->has_new_command)
        drive_explain_command(drive);
    bool was_enabled = drive->machine.state == DRIVE_ENABLED;
    while (obey(drive) || end_stop(drive))
        continue;
    if (drive->machine.state == DRIVE_ENABLED && !drive->machine.stop) {
        if (!was_enabled)
            velocity_check_first_target(drive);
        uint16_t status = run_mode(drive);
        if (drive->mode_has_control)
            return status;
        end_stop(drive);
    }
    bool shows_lag = drive->trips[TRIP_FOLLOWING] && drive_mode_rules(drive->mode)->controls_position;
    return drive_idle_status(drive) | (shows_lag ? STATUS_FOLLOWING_ERROR : 0);
}

void drive_update(struct drive *drive, nanos now)
{
    drive->now = now;
    drive->deadline = NEVER;
    if (drive->has_new_parameters)
        load_parameters(drive);
    uint16_t control = (uint16_t)drive_unsigned(drive, DRIVE_CONTROLWORD);
    drive->rising = control & ~drive->control;
    drive->control = control;
    take_mode(drive);
    uint16_t status = drive->machine.state == DRIVE_NOT_READY ? 0 : run_states(drive);
    status |= drive_state_bits(drive->machine.state) | STATUS_VOLTAGE | STATUS_REMOTE;
    if (drive->errors->active && errors_warnings(drive->errors))
        status |= STATUS_WARNING;
    if (status != drive->status)
        node_values_changed(drive->node, now);
    drive->status = status;
    drive->has_new_command = drive->has_sync = drive->has_new_parameters = false;
}

void drive_power_down(struct drive *drive, nanos now)
{
    drive->now = now;
    enter(drive, (struct drive_machine){DRIVE_NOT_READY, RAMP_NONE, DRIVE_NOT_READY});
    for (enum drive_trip trip = 0; trip < TRIPS; trip++)
        drive->trips[trip] = 0;
    drive->error_code = drive->loss_code = 0;
    drive->is_homed = drive->reset_is_asked = false;
    drive->scale.home = real_of(0);
    drive->scale.home_count = drive->position.last_written = 0;
    drive->mode = MODE_NONE;
    drive->deadline = now;
}

/* Reset Communication leaves a fault as it is, but makes the node forget its errors. */
void drive_boot(struct drive *drive, nanos now)
{
    drive->now = now;
    handle(drive, EVENT_BOOTED);
    for (enum drive_trip trip = 0; trip < TRIPS; trip++)
        if (drive->trips[trip])
            announce(drive, trip);
    drive->deadline = now;
}
