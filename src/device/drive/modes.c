#include "device/drive/state.h"

uint16_t drive_halt(struct drive *drive)
{
    enum drive_ramp ramp = drive_ramp_of((int16_t)drive_signed_or(drive, DRIVE_HALT_OPTION, 1), RAMP_NORMAL);
    drive_stop(drive, ramp ? ramp : RAMP_NORMAL);
    return drive_demand_rests(drive) ? STATUS_REACHED : 0;
}

static uint16_t run_no_mode(struct drive *drive)
{
    if (drive->control & CONTROL_HALT)
        return drive_halt(drive);
    drive_stop(drive, RAMP_NORMAL);
    return 0;
}

const struct mode_rules *drive_mode_rules(int64_t mode)
{
    static const struct mode_rules rules[MODE_END] = {
        [MODE_NONE] = {DRIVE_NO_ROLE, false, NULL, run_no_mode},
        [MODE_PROFILE_POSITION] = {DRIVE_TARGET_POSITION, true, profile_position_enter, profile_position_run},
        [MODE_VELOCITY] = {DRIVE_TARGET_RPM, false, velocity_enter, velocity_run},
        [MODE_PROFILE_VELOCITY] = {DRIVE_TARGET_SPEED, false, velocity_enter, velocity_run_profile},
        [MODE_HOMING] = {DRIVE_HOMING_METHOD, true, homing_enter, homing_run},
        [MODE_INTERPOLATED_POSITION] = {DRIVE_POINT, true, interpolation_enter, interpolation_run},
        [MODE_CYCLIC_POSITION] = {DRIVE_TARGET_POSITION, true, interpolation_enter, interpolation_run},
        [MODE_CYCLIC_VELOCITY] = {DRIVE_TARGET_SPEED, false, velocity_enter, velocity_run_cyclic},
    };
    return mode >= 0 && mode < MODE_END && rules[mode].run ? &rules[mode] : NULL;
}

const char *drive_mode_name(int64_t mode)
{
    static const char *const names[MODE_END] = {
        [MODE_NONE] = "no mode",
        [MODE_PROFILE_POSITION] = "profile position",
        [MODE_VELOCITY] = "velocity",
        [MODE_PROFILE_VELOCITY] = "profile velocity",
        [MODE_PROFILE_TORQUE] = "profile torque",
        [MODE_HOMING] = "homing",
        [MODE_INTERPOLATED_POSITION] = "interpolated position",
        [MODE_CYCLIC_POSITION] = "cyclic position",
        [MODE_CYCLIC_VELOCITY] = "cyclic velocity",
        [MODE_CYCLIC_TORQUE] = "cyclic torque",
    };
    return mode >= 0 && mode < MODE_END ? names[mode] : NULL;
}

uint16_t drive_idle_status(struct drive *drive)
{
    bool is_quick_stop = drive->machine.state == DRIVE_QUICK_STOP;
    if (!is_quick_stop && drive->mode != MODE_HOMING && drive->mode != MODE_PROFILE_VELOCITY)
        return 0;
    bool stands = drive_has_come(drive, motor_rests_at(drive->motor));
    if (drive->mode == MODE_HOMING)
        return homing_status(drive, stands);
    return !stands ? 0
                   : (is_quick_stop ? STATUS_REACHED : 0) |
                         (drive->mode == MODE_PROFILE_VELOCITY ? STATUS_SPEED_ZERO : 0);
}
