/* Says why a controlword does nothing, and which rule the master has broken with it. */
#include <stdio.h>

#include "device/drive/state.h"

void drive_breach(struct drive *drive, enum drive_rule rule, const char *format, ...)
{
    struct problem breach;
    FORMAT_ARGUMENTS(breach.text, sizeof breach.text, format);
    if (drive->host.breach)
        drive->host.breach(drive->host.context, rule, breach.text);
}

static void ignore(struct drive *drive, const char *advice)
{
    enum drive_state state = drive->machine.state;
    node_refuse(drive->node, "the controlword %04Xh (%s) does nothing in %s: %s", drive->control,
                drive_command_name(drive->control, state), drive_state_name(state), advice);
}

static void explain_reset(struct drive *drive)
{
    const char *cause = drive_remaining_cause(drive);
    bool lacks_edge =
        drive->profile->fault_reset == FAULT_RESET_EDGE && !(drive->rising & CONTROL_FAULT_RESET);
    if (drive->machine.state == DRIVE_FAULT_REACTION) {
        ignore(drive, "wait for the state Fault");
    } else if (cause) {
        node_refuse(drive->node, "the fault reset does nothing: the cause, %s, is still there", cause);
    } else if (lacks_edge && !drive->reset_is_asked) {
        ignore(drive, "bit 7 was set already; clear it, and set it again");
        drive_breach(drive, DRIVE_RULE_SEQUENCE, "asks for a fault reset with no rising edge of bit 7");
    }
}

static bool switches_on(enum drive_event event)
{
    return event == EVENT_SWITCH_ON || event == EVENT_ENABLE;
}

/* Whether the command would change the state if bit 7 were clear. */
static bool hides_command(const struct drive *drive)
{
    enum drive_event hidden = drive_command_of(drive->control & (uint16_t)~CONTROL_FAULT_RESET);
    return drive->control != CONTROL_FAULT_RESET &&
           drive_machine_next(drive->machine, hidden, &drive->options).after_stop !=
               drive->machine.after_stop;
}

void drive_explain_command(struct drive *drive)
{
    enum drive_state state = drive->machine.state;
    enum drive_event event = drive_command_of(drive->control);
    bool is_faulted = state == DRIVE_FAULT || state == DRIVE_FAULT_REACTION;
    enum drive_state next = drive_machine_next(drive->machine, event, &drive->options).state;
    if (event == EVENT_NO_COMMAND && is_faulted) {
        explain_reset(drive);
    } else if (event == EVENT_NO_COMMAND) {
        if (hides_command(drive))
            ignore(drive, "there is no fault, and no other command counts while bit 7 is set");
    } else if (is_faulted && (switches_on(event) || event == EVENT_SHUTDOWN)) {
        ignore(drive, "reset the fault first, with a rising edge of bit 7 (0080h)");
    } else if (state == DRIVE_DISABLED && switches_on(event)) {
        ignore(drive, "send Shutdown (0006h) first");
        if (drive->rising & CONTROL_SWITCH_ON)
            drive_breach(
                drive, DRIVE_RULE_SEQUENCE,
                "sends the controlword %04Xh in Switch on disabled, with no Shutdown (0006h) before it",
                drive->control);
    } else if (next == DRIVE_QUICK_STOP && (switches_on(event) || event == EVENT_SHUTDOWN)) {
        ignore(drive, event == EVENT_ENABLE
                          ? "only with 605Ah from 5 to 8 does it lead back to Operation enabled"
                          : "send Disable voltage (0000h) first");
    } else if (drive->rising & CONTROL_START && next != DRIVE_ENABLED && drive->mode != MODE_VELOCITY) {
        node_refuse(drive->node, "bit 4 of the controlword starts nothing in %s: enable operation first",
                    drive_state_name(next));
    } else if (drive->rising & CONTROL_START && drive->mode == MODE_NONE) {
        node_refuse(drive->node, "bit 4 of the controlword starts nothing: choose a mode in 6060h first");
    }
}
