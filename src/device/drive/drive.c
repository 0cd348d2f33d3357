/* The drive's table of operations: what the node and the rig call. */
#include "device/drive/drive.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "device/drive/state.h"
#include "device/errors.h"

#define EMCY_COMMUNICATION 0x8100

enum {
    FAULT_BLOCKED = TRIP_UNDERVOLTAGE + 1,
    FAULT_RUNAWAY,
};

enum {
    TERMINAL_DRIVE,
    TERMINAL_INPUT,
};

static uint64_t on_read(void *context, const struct entry *entry, nanos now)
{
    struct drive *drive = context;
    enum drive_role role = entry->application_role;
    uint64_t mask = type_mask(entry->type);
    switch (role) {
    case DRIVE_STATUSWORD:
        return drive->status & mask;
    case DRIVE_ERROR_CODE:
        return drive->error_code & mask;
    case DRIVE_MODE_DISPLAY:
        return drive->mode & mask;
    case DRIVE_INPUTS:
        return drive->inputs & mask;
    default:
        return drive_roles[role].flags & ROLE_IS_COMPUTED ? (uint64_t)drive_measure(drive, now, role) & mask
                                                          : node_get(drive->node, entry);
    }
}

static abort_code check_mode(struct drive *drive, const struct write *write, struct problem *why)
{
    int64_t mode = type_integer(write->entry->type, write->bits);
    uint64_t offered = drive->roles[DRIVE_SUPPORTED_MODES] ? drive_unsigned(drive, DRIVE_SUPPORTED_MODES)
                                                           : drive->profile->modes;
    bool is_offered = mode == MODE_NONE || offered & drive_mode_bit(mode);
    if (is_offered && drive_mode_rules(mode))
        return ABORT_NONE;
    const char *name = drive_mode_name(mode) ? drive_mode_name(mode) : "no mode of CiA 402";
    if (!is_offered && mode > 0 && !write->is_setting)
        drive_breach(drive, DRIVE_RULE_MODE, "asks for the mode %" PRId64 " (%s), which 6502h does not offer",
                     mode, name);
    problem_set(why, "the mode %" PRId64 " (%s) is %s", mode, name,
                is_offered || mode < 0 ? "not simulated" : "not among those of 6502h");
    return ABORT_RANGE;
}

static abort_code on_check(void *context, const struct write *write, struct problem *why)
{
    const struct entry *entry = write->entry;
    if (drive_roles[entry->application_role].flags & ROLE_IS_COMPUTED) {
        problem_set(why, "%04Xh:%X follows from the drive's state and its shaft, so it cannot be set",
                    entry->index, entry->sub);
        return ABORT_READ_ONLY;
    }
    return entry->application_role == DRIVE_MODE ? check_mode(context, write, why) : ABORT_NONE;
}

/* The drive acts only after the whole frame, since a PDO has the controlword before the target. */
static void on_written(void *context, const struct write *write, nanos now)
{
    struct drive *drive = context;
    enum drive_role role = write->entry->application_role;
    bool is_command = role == DRIVE_CONTROLWORD;
    bool is_news =
        write->bits != write->old_bits || (is_command && (!write->by_pdo || !drive->obeys_control));
    if (!is_news)
        return;
    drive->obeys_control |= is_command;
    drive->has_new_command |= is_command;
    drive->has_new_parameters |= !(drive_roles[role].flags & ROLE_IS_PROCESS_DATA);
    drive->deadline = now;
}

static void on_reloaded(void *context, nanos now)
{
    struct drive *drive = context;
    drive->has_new_parameters = true;
    drive->deadline = now;
}

static void on_reset(void *context, nanos now, bool full)
{
    if (full)
        drive_power_down(context, now);
}

static void on_booted(void *context, nanos now)
{
    drive_boot(context, now);
}

static void lose(struct drive *drive, nanos now, uint16_t code)
{
    if (!drive->loss_code)
        drive->loss_code = code;
    drive->deadline = now;
}

static void on_state_changed(void *context, nanos now, enum nmt_state state)
{
    if (state == NMT_OFF)
        drive_power_down(context, now);
    else if (state == NMT_STOPPED)
        lose(context, now, EMCY_COMMUNICATION);
}

static void on_connection_lost(void *context, nanos now, enum connection_loss loss)
{
    lose(context, now,
         loss == LOST_BUS    ? EMCY_COMMUNICATION
         : loss == LOST_RPDO ? EMCY_RPDO_TIMEOUT
                             : EMCY_LIFE_GUARD);
}

static void on_sync(void *context, nanos now)
{
    struct drive *drive = context;
    if (drive->mode != MODE_CYCLIC_POSITION && drive->mode != MODE_INTERPOLATED_POSITION)
        return;
    drive->has_sync = true;
    drive->deadline = now;
}

static void emcy_data(void *context, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES])
{
    const struct drive *drive = context;
    errors_emcy_data(drive->errors, error_register, data);
}

static nanos next_change_of(void *context, const struct entry *entry, nanos now)
{
    return drive_measure_changes_at(context, now, entry->application_role);
}

static void *create(const struct class_setup *setup)
{
    struct drive *drive = xcalloc(1, sizeof *drive);
    *drive = (struct drive){
        .node = setup->node,
        .motor = motor_new(setup->mechanics, setup->gear, setup->offset, setup->node),
        .profile = setup->profile->class_data,
        .errors = setup->errors,
        .host = setup->host,
        .has_new_parameters = true,
        .machine = {DRIVE_NOT_READY, RAMP_NONE, DRIVE_NOT_READY},
        .transition_at = NEVER,
    };
    const struct slot *slots = dictionary_slots(setup->profile->dictionary);
    for (size_t i = dictionary_slot_count(setup->profile->dictionary); i--;)
        if (slots[i].entry->application_role >= CLASS_ROLE_FIRST)
            drive->roles[slots[i].entry->application_role] = slots[i].entry;
    drive_load_scale(drive);
    return drive;
}

static void destroy(void *state)
{
    struct drive *drive = state;
    motor_free(drive->motor);
    free(drive);
}

static void run(void *state, nanos now)
{
    struct drive *drive = state;
    if (drive->deadline <= now)
        drive_update(drive, now);
}

static nanos deadline(const void *state)
{
    const struct drive *drive = state;
    return drive->deadline;
}

static void moved(void *state, nanos now)
{
    struct drive *drive = state;
    drive->deadline = now;
}

static void set_fault(void *state, nanos now, size_t fault, bool active, struct real amount)
{
    (void)amount;
    struct drive *drive = state;
    if (fault >= FAULT_BLOCKED)
        motor_set_fault(drive->motor, now, fault == FAULT_BLOCKED ? MOTOR_BLOCKED : MOTOR_RUNAWAY, active);
    else
        drive->causes = (drive->causes & ~(1U << fault)) | (unsigned)active << fault;
    node_values_changed(drive->node, now);
    drive->deadline = now;
}

static int64_t get(void *state, nanos now, size_t terminal, unsigned channel)
{
    (void)now;
    const struct drive *drive = state;
    return terminal == TERMINAL_DRIVE ? drive->machine.state == channel : drive->inputs >> channel & 1;
}

static void set(void *state, nanos now, size_t terminal, unsigned channel, int64_t value)
{
    (void)terminal;
    struct drive *drive = state;
    drive->inputs = (drive->inputs & ~(1U << channel)) | (unsigned)(value != 0) << channel;
    node_values_changed(drive->node, now);
    drive->deadline = now;
}

static void measure(void *state, nanos now, struct class_measure *measure)
{
    struct drive *drive = state;
    const struct drive_scale *scale = &drive->scale;
    *measure = (struct class_measure){
        .position = (int32_t)drive_measure(drive, now, DRIVE_POSITION),
        .step = scale->sign * 360 / real_to_double(scale->resolution.counts),
        .speed = drive_measure(drive, now, DRIVE_SPEED),
        .speed_step = scale->speed_sign * 60 / real_to_double(scale->speed_counts),
    };
}

/* The other bits of a statusword depend on the plant and on the vendor. */
static bool values_agree(const struct entry *entry, uint32_t real, uint32_t simulated)
{
    return entry->application_role != DRIVE_STATUSWORD ||
           drive_state_of((uint16_t)real) == drive_state_of((uint16_t)simulated);
}

static const struct application application = {
    .read = on_read,
    .check = on_check,
    .written = on_written,
    .reloaded = on_reloaded,
    .reset = on_reset,
    .booted = on_booted,
    .state_changed = on_state_changed,
    .connection_lost = on_connection_lost,
    .sync = on_sync,
    .emcy_data = emcy_data,
    .next_change_of = next_change_of,
};

static const struct fault_info faults[] = {
    [TRIP_OVERCURRENT] = {"overcurrent", FAULTS_DEVICE, .effect = "goes to Fault, with EMCY 2310h"},
    [TRIP_OVERHEAT] = {"overheat", FAULTS_DEVICE, .effect = "goes to Fault, with EMCY 4310h"},
    [TRIP_UNDERVOLTAGE] = {"undervoltage", FAULTS_DEVICE, .effect = "goes to Fault, with EMCY 3220h"},
    [FAULT_BLOCKED] = {"blocked", FAULTS_MECHANICAL, .effect = "the motor cannot turn, and holds its shaft"},
    [FAULT_RUNAWAY] = {"runaway", FAULTS_MECHANICAL,
                       .effect = "while it has power, the motor speeds up to 3000 rpm"},
};

/* In the order of enum drive_state and enum drive_input. */
static const char *const state_words[] = {"disabled", "ready",          "on", "enabled", "quick-stop",
                                          "fault",    "fault-reaction", NULL};
static const char *const input_words[] = {"negative", "positive", "home", NULL};

static const struct class_terminal terminals[] = {
    [TERMINAL_DRIVE] = {.word = "drive", .names = state_words, .is_boolean = true},
    [TERMINAL_INPUT] = {.word = "input", .names = input_words, .is_input = true, .is_boolean = true},
};

const struct device_class *drive_class(void)
{
    static const struct device_class drive = {
        .name = "drive",
        .noun = "a CiA 402 drive",
        .standard = 402,
        .default_data = &drive_default_profile,
        .data_size = sizeof drive_default_profile,
        .keys = drive_keys,
        .key_count = DRIVE_KEYS,
        .fits = drive_fits,
        .adopt = drive_adopt,
        .roles = drive_roles,
        .role_count = DRIVE_ROLES,
        .bind = drive_bind,
        .finish = drive_finish,
        .list_functions = drive_list_functions,
        .create = create,
        .destroy = destroy,
        .application = &application,
        .run = run,
        .deadline = deadline,
        .moved = moved,
        .faults = faults,
        .fault_count = COUNT_OF(faults),
        .set_fault = set_fault,
        .terminals = terminals,
        .terminal_count = COUNT_OF(terminals),
        .get = get,
        .set = set,
        .describe = drive_describe,
        .values_agree = values_agree,
        .measure = measure,
        .status_text = drive_status_text,
        .status_json = drive_status_json,
    };
    return &drive;
}
