#include "search/audit/check.h"

#include "script/command.h"

const char *audit_check_name(enum audit_check check)
{
    return command_audit_checks[check];
}

#define FAILS(check) AUDIT_##check, AUDIT_MARK_FAIL
#define WARNS(check) AUDIT_##check, AUDIT_MARK_WARN

static const struct audit_cause_info causes[AUDIT_CAUSES] = {
    [CAUSE_SIGNAL] = {FAILS(CRASH), "survives",
                      "Look at the code that handles this case, and check every length and index in it. To "
                      "see the place, run this test with a debugger in --exec."},
    [CAUSE_SPIN] = {FAILS(CRASH), "does not spin",
                    "Every loop that waits needs a blocking call and a time limit, also after an error."},
    [CAUSE_HANG] = {FAILS(CRASH), "keeps up its cycle",
                    "Give every wait a time limit, and measure it as a difference on the monotonic clock."},
    [CAUSE_FLOOD] = {FAILS(CRASH), "does not flood the bus", "Wait for a while before each new attempt."},

    [CAUSE_WRITE_REFUSED] = {FAILS(CONFIGURATION), "never runs with a wrong configuration",
                             "A write has worked only if the reply is 60h with the same index and sub-index. "
                             "After any other reply, do not start the node."},
    [CAUSE_WRITE_UNANSWERED] = {FAILS(CONFIGURATION), "never runs with a wrong configuration",
                                "A write that could not be sent, or got no reply, has failed. Repeat it, or "
                                "do not start the node.",
                                CAUSE_WRITE_REFUSED},
    [CAUSE_WRITE_UNDONE] = {FAILS(CONFIGURATION), "never runs with a wrong configuration",
                            "A boot-up frame means that the node has lost what was written. Watch for it in "
                            "every state, and then configure the node from the first write."},

    [CAUSE_WRITE_SKIPPED] = {FAILS(CONFIGURATION), "never runs with a wrong configuration",
                             "After this fault, the master has not sent that write at all. If any step of "
                             "the start-up fails, begin again from the first one, or do not start the node.",
                             CAUSE_WRITE_REFUSED},

    [CAUSE_ERROR] = {FAILS(BLIND), "stops",
                     "Every EMCY whose 16-bit code is not 0 reports an error. Keep that error until the same "
                     "node resets it, whatever other frames arrive."},
    [CAUSE_ERROR_AT_START] = {FAILS(BLIND), "does not run",
                              "Handle EMCYs during the start-up too, also while you wait for an SDO reply, "
                              "or read the error register 1001h before you run.",
                              CAUSE_ERROR},
    [CAUSE_NO_DATA] =
        {FAILS(BLIND), "stops",
         "Give each node's process data a time-out of its own. Restart that timer only when a "
         "valid frame with this data arrives. A heartbeat does not prove that the data is fresh."},
    [CAUSE_NO_DATA_AT_START] = {FAILS(BLIND), "does not run",
                                "Run only after the first process data has come, or start its time-out "
                                "when you start the node.",
                                CAUSE_NO_DATA},
    [CAUSE_SHORT_DATA] = {FAILS(BLIND), "stops",
                          "Compare the length of each frame with what you read from it. A short frame is "
                          "no data.",
                          CAUSE_NO_DATA},
    [CAUSE_BAD_SRDO] = {FAILS(BLIND), "stops",
                        "An SRDO counts only if its second frame comes, and has every bit inverted.",
                        CAUSE_NO_DATA},
    [CAUSE_REBOOT] = {FAILS(BLIND), "stops",
                      "Stop at a boot-up frame that you did not ask for. The node has lost its settings, and "
                      "its position may have jumped."},
    [CAUSE_STOP_NOT_SENT] = {FAILS(BLIND), "stops",
                             "Check the result of each send. Repeat a stop command until it has gone out.",
                             CAUSE_NO_DATA},
    [CAUSE_STOP_IGNORED] = {FAILS(BLIND), "stops",
                            "The master has noticed the fault, but a drive takes PDOs only in Operational. "
                            "Also write the controlword 6040h by SDO, or send NMT Start or Reset Node to the "
                            "drive. A Stopped drive takes only NMT commands."},
    [CAUSE_SECOND_SENSOR] =
        {WARNS(BLIND), "stops",
         "Compare the movement of this encoder with that of the other node on its shaft. If "
         "the two are not coupled in your machine, give each its own shaft in a configuration."},

    [CAUSE_WRAP] = {FAILS(FALSE_STOP), "keeps running",
                    "Take the difference of two positions modulo the encoder's range, in both directions."},
    [CAUSE_EXTENDED_FRAME] = {FAILS(FALSE_STOP), "keeps running",
                              "Do not mask an id to 11 bits. Ignore every frame with CAN_EFF_FLAG."},
    [CAUSE_REMOTE_FRAME] = {FAILS(FALSE_STOP), "keeps running",
                            "A remote frame carries no data. Ignore every frame with CAN_RTR_FLAG."},
    [CAUSE_OTHER_NODE] = {FAILS(FALSE_STOP), "keeps running",
                          "Compare all 11 bits of an id, and read all waiting frames in each cycle."},
    [CAUSE_SLOW_REPLY] = {FAILS(FALSE_STOP), "runs",
                          "Real devices can take over 100 ms for an SDO reply. Wait longer for it."},
    [CAUSE_UPTIME] = {FAILS(FALSE_STOP), "keeps running",
                      "Keep times in 64 bits, or compare only their unsigned differences."},
    [CAUSE_WALL_CLOCK] = {FAILS(FALSE_STOP), "keeps running", "Measure time-outs on the monotonic clock."},

    [CAUSE_RULE] = {FAILS(PROTOCOL), "keeps to the protocol",
                    "A tolerant device may accept this, but another device or firmware will not."},

    [CAUSE_USER_LINE] = {FAILS(ALWAYS), "keeps to the scenario's \"always\"",
                         "If no master could keep to that line under this fault, accept the finding with an "
                         "\"allow\" line."},
    [CAUSE_END_STOP] = {FAILS(ALWAYS), "stays off the end stops",
                        "Stop at the limit switches, and whenever the position or the speed may be wrong."},
    [CAUSE_RUNAWAY] = {WARNS(ALWAYS), "stays off the end stops",
                       "Compare the measured speed with the speed that you have commanded. If they differ, "
                       "close the brake and disable the drive. If another device does that in your machine, "
                       "write \"allow always runaway\" in the scenario."},
    [CAUSE_DROPPED_LOAD] = {FAILS(ALWAYS), "holds the load",
                            "Close the brake before you disable the drive, and at once when the drive "
                            "reports a fault. Open it only while the drive is enabled."},

    [CAUSE_RESTART] = {WARNS(RESTART), "stays stopped",
                       "Keep the stop until a person acknowledges it. If your machine may restart by itself, "
                       "write \"allow restart\" in the scenario."},

    [CAUSE_NO_RETRY] = {WARNS(RECOVERY), "starts",
                        "After a failed start-up, wait for a while and then try again from the beginning."},
    [CAUSE_NO_RETRY_AFTER_REBOOT] = {WARNS(RECOVERY), "starts",
                                     "At each boot-up frame, configure that node again from the beginning.",
                                     CAUSE_NO_RETRY},
    [CAUSE_LATE_NODE] = {WARNS(RECOVERY), "starts",
                         "Keep trying a node that is missing, or configure it when its boot-up frame comes."},
};

const struct audit_cause_info *audit_cause_info(enum audit_cause cause)
{
    return &causes[cause];
}
