/* A drive's values in words, for the trace, `status` and the panel. */
#include "device/drive/state.h"

/* What the bits 4 to 6 of the controlword, and 12 and 13 of the statusword, mean in each mode. */
static const struct {
    const char *control[3];
    const char *status[2];
} mode_bits[MODE_END] = {
    [MODE_PROFILE_POSITION] = {{"new set-point", "at once", "relative"},
                               {"set-point acknowledged", "following error"}},
    [MODE_VELOCITY] = {{"ramp on", "ramp runs", "use the target"}, {NULL}},
    [MODE_PROFILE_VELOCITY] = {{NULL}, {"speed is zero"}},
    [MODE_HOMING] = {{"start homing"}, {"homed", "homing error"}},
    [MODE_INTERPOLATED_POSITION] = {{"interpolation on"}, {"interpolating", "following error"}},
    [MODE_CYCLIC_POSITION] = {{NULL}, {"follows", "following error"}},
    [MODE_CYCLIC_VELOCITY] = {{NULL}, {"follows"}},
};

static const char *const input_names[] = {"negative limit", "positive limit", "home switch"};

const char *drive_command_name(uint16_t controlword, enum drive_state state)
{
    static const char *const names[] = {
        [EVENT_NO_COMMAND] = "Fault reset",
        [EVENT_SHUTDOWN] = "Shutdown",
        [EVENT_SWITCH_ON] = "Switch on",
        [EVENT_ENABLE] = "Enable operation",
        [EVENT_DISABLE_VOLTAGE] = "Disable voltage",
        [EVENT_QUICK_STOP] = "Quick stop",
    };
    enum drive_event event = drive_command_of(controlword);
    return event == EVENT_SWITCH_ON && state == DRIVE_ENABLED ? "Disable operation" : names[event];
}

static void add_if(bool is_set, const char *name, struct strbuf *out)
{
    if (is_set && name)
        strbuf_addf(out, ", %s", name);
}

static void add_status_flags(const struct drive *drive, uint16_t status, struct strbuf *out)
{
    add_if(status & STATUS_WARNING, "warning", out);
    add_if(status & STATUS_REACHED, "target reached", out);
    add_if(status & STATUS_LIMIT, "internal limit", out);
    for (unsigned i = 0; i < 2; i++)
        add_if(status & STATUS_ACKNOWLEDGED << i, mode_bits[drive->mode].status[i], out);
}

bool drive_describe(void *state, nanos now, const struct entry *entry, uint64_t bits, struct strbuf *out)
{
    (void)now;
    const struct drive *drive = state;
    uint16_t word = (uint16_t)bits;
    enum drive_role role = entry->application_role;
    if (role == DRIVE_CONTROLWORD) {
        strbuf_addf(out, "%04Xh (%s", word, drive_command_name(word, drive->machine.state));
        for (unsigned i = 0; i < 3; i++)
            add_if(word & CONTROL_START << i, mode_bits[drive->mode].control[i], out);
        add_if(word & CONTROL_HALT, "halt", out);
    } else if (role == DRIVE_STATUSWORD && drive_state_of(word) != DRIVE_STATES) {
        strbuf_addf(out, "%04Xh (%s", word, drive_state_name(drive_state_of(word)));
        add_status_flags(drive, word, out);
    } else if ((role == DRIVE_MODE || role == DRIVE_MODE_DISPLAY) && bits < MODE_END &&
               drive_mode_name(word)) {
        strbuf_addf(out, "%u (%s", word, drive_mode_name(word));
    } else {
        return false;
    }
    strbuf_add(out, ")");
    return true;
}

void drive_status_text(void *state, nanos now, struct strbuf *out)
{
    (void)now;
    const struct drive *drive = state;
    strbuf_add(out, drive_state_name(drive->machine.state));
    if (drive->error_code)
        strbuf_addf(out, " %04Xh", drive->error_code);
    strbuf_addf(out, ", %s", drive_mode_name(drive->mode));
    add_if(drive->control & CONTROL_HALT, "halt", out);
    add_status_flags(drive, drive->status, out);
    for (unsigned i = 0; i <= INPUT_HOME; i++)
        add_if(drive->inputs & 1U << i, input_names[i], out);
}

void drive_status_json(void *state, nanos now, bool for_panel, json_t *node)
{
    (void)for_panel;
    struct drive *drive = state;
    enum drive_role target = drive_mode_rules(drive->mode)->target;
    bool has_target = drive->mode != MODE_NONE && drive->mode != MODE_HOMING;
    struct strbuf text = {0};
    drive_status_text(drive, now, &text);
    json_object_set_new(
        node, "drive",
        json_pack("{s:s, s:s, s:i, s:s, s:i, s:i, s:i, s:o, s:I, s:b, s:{s:b, s:b, s:b}}", "state",
                  drive_state_name(drive->machine.state), "mode", drive_mode_name(drive->mode), "mode_number",
                  (int)drive->mode, "text", text.data, "controlword", drive->control, "statusword",
                  drive->status, "error_code", drive->error_code, "target",
                  has_target ? json_integer(drive_signed(drive, target)) : json_null(), "following_error",
                  (json_int_t)drive_measure(drive, now, DRIVE_FOLLOWING_ERROR), "homed", drive->is_homed,
                  "inputs", "negative", drive->inputs >> INPUT_NEGATIVE & 1, "positive",
                  drive->inputs >> INPUT_POSITIVE & 1, "home", drive->inputs >> INPUT_HOME & 1));
    strbuf_free(&text);
}
