#include "rig/master_rules.h"

#include <assert.h>

static const struct master_rule_info rules[RULE_END] = {
    [RULE_NMT_FORM] =
        {"nmt-form", true,
         "An NMT frame has 2 bytes: a command of 01h, 02h, 80h, 81h or 82h, and a node id up to 127."},
    [RULE_REQUEST_LENGTH] = {"request-length", true, "An SDO or LSS request has 8 bytes."},
    [RULE_ID_IN_USE] = {"id-in-use", true, "The master sends no data on an id that a node sends on."},
    [RULE_RESERVED_ID] = {"reserved-id", true,
                          "No valid PDO, EMCY or SYNC gets an id that CiA 301 reserves."},
    [RULE_SHARED_TPDO_ID] = {"shared-tpdo-id", true, "No two TPDOs have the same id when their nodes run."},
    [RULE_ONE_TRANSFER] = {"one-transfer", true, "A new SDO request waits for the reply to the one before."},
    [RULE_SDO_SEQUENCE] = {"sdo-sequence", true,
                           "Segments have the right toggle bit, and blocks the right size, numbers and CRC."},
    [RULE_ABORT_AFTER_TIMEOUT] =
        {"abort-after-timeout", false,
         "When an SDO reply does not come, the master aborts the transfer before it goes on."},
    [RULE_ABORT_BAD_REPLY] =
        {"abort-bad-reply", false,
         "When an SDO reply has the wrong toggle bit or command, the master aborts the transfer."},
    [RULE_WRITE_FITS] = {"write-fits", true,
                         "A write goes to an object that exists, can be written, and has that size."},
    [RULE_START_AFTER_FAILURE] = {"start-after-failure", false,
                                  "The master does not start a node after a write to it has failed."},
    [RULE_RETRIES] = {"retries", false, "The master limits its retries, or pauses between them."},
    [RULE_NODE_STATE] =
        {"node-state", false,
         "No SDO request goes to a Stopped node, and no single RPDO to a node that is not Operational."},
    [RULE_WAIT_FOR_BOOT_UP] =
        {"wait-for-boot-up", false,
         "After a reset the master waits for the boot-up frame, or repeats the writes that were lost."},
    [RULE_REMAP_ORDER] =
        {"remap-order", true,
         "A mapping changes in this order: PDO invalid, count 0, entries, count, PDO valid."},
    [RULE_VALID_PDO_CHANGED] =
        {"valid-pdo-changed", true,
         "The id, inhibit time and SYNC start value of a PDO change only while the PDO is invalid."},
    [RULE_PDO_SETTING] =
        {"pdo-setting", true,
         "A PDO gets no reserved transmission type, and maps at most 64 bits of objects that can be mapped."},
    [RULE_RPDO_LENGTH] = {"rpdo-length", true, "An RPDO is as long as its mapping."},
    [RULE_RPDO_DEADLINE] = {"rpdo-deadline", true,
                            "Each RPDO comes within the deadline that its event timer sets."},
    [RULE_SYNC_MISSING] = {"sync-missing", false,
                           "A synchronous PDO that the master has set up gets a SYNC."},
    [RULE_SYNC_LENGTH] = {"sync-length", true, "A SYNC has no data, or a counter of 1 byte if 1019h is set."},
    [RULE_SYNC_GAP] = {"sync-gap", false, "No gap between two SYNCs is longer than 1.5 times 1006h."},
    [RULE_SYNC_OVERFLOW] = {"sync-overflow", true, "1019h changes only while 1006h is 0."},
    [RULE_GUARDING_AND_HEARTBEAT] = {"guarding-and-heartbeat", true,
                                     "The master does not guard a node whose heartbeat is on."},
    [RULE_CONSUMER_TIME] =
        {"consumer-time", true,
         "A time in 1016h is longer than the producer's period, and 1016h names each producer once."},
    [RULE_KEEP_ALIVE] = {"keep-alive", true,
                         "The master keeps up the heartbeat or guarding that a node expects."},
    [RULE_NODE_WATCHED] = {"node-watched", false,
                           "The master can tell when a node that it has started is gone."},
    [RULE_REACT_TO_SILENCE] = {"react-to-silence", false,
                               "When a node falls silent, something in the master's frames changes."},
    [RULE_CONFIGURE_AFTER_BOOT_UP] =
        {"configure-after-boot-up", false,
         "When a node restarts by itself, the master configures it again before it starts it."},
    [RULE_WRONG_DEVICE] =
        {"wrong-device", false,
         "The master does not start a node that has reported another type, vendor or product."},
    [RULE_MISSING_NODE] = {"missing-node", false,
                           "The master does not start all nodes while one that it has asked for is missing."},
    [RULE_STORE] = {"store", true,
                    "1010h gets \"save\" and 1011h \"load\". A reset waits for the reply to a save, and "
                    "follows a load."},
    [RULE_SAVES_TOO_OFTEN] = {"saves-too-often", false, "The master does not save again and again."},
    [RULE_LSS_SETTING] = {"lss-setting", true,
                          "LSS settings go to nodes in the configuration state, and a node id from 1 to 127 "
                          "or 255 to exactly one."},
    [RULE_LSS_SILENCE] = {"lss-silence", true,
                          "After it has activated a bit rate, the master is silent for twice the delay."},
    [RULE_DRIVE_SEQUENCE] =
        {"drive-sequence", false,
         "A drive gets Shutdown before Enable operation, and a rising edge to reset a fault."},
    [RULE_DRIVE_MODE] = {"drive-mode", false, "A drive is asked only for modes that 6502h lists."},
    [RULE_DRIVE_ENABLE_TARGET] =
        {"drive-enable-target", false,
         "When a drive is enabled, its target is its actual position, or a speed of 0."},
    [RULE_DRIVE_SET_POINT] = {"drive-set-point", true,
                              "In profile position mode the target comes before the edge of bit 4, and no "
                              "edge comes while bit 12 is set."},
    [RULE_DRIVE_CYCLE] = {"drive-cycle", false, "In a cyclic mode SYNC comes at the period in 60C2h."},
};

const struct master_rule_info *master_rule_info(enum master_rule rule)
{
    assert(rule > RULE_ANY && rule < RULE_END);
    return &rules[rule];
}
