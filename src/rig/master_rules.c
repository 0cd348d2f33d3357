#include "rig/master_rules.h"

#include <assert.h>

static const struct master_rule_info rules[RULE_END] = {
    [RULE_NMT_FORM] = {"nmt-form", true,
                       "An NMT frame has 2 bytes. The command is 01h, 02h, 80h, 81h or 82h, and the node id "
                       "is at most 127."},
    [RULE_REQUEST_LENGTH] = {"request-length", true, "An SDO or LSS request has 8 bytes."},
    [RULE_ID_IN_USE] = {"id-in-use", true, "The master sends no data frame with an id that a node sends."},
    [RULE_RESERVED_ID] =
        {"reserved-id", true,
         "The master does not give a valid PDO, an EMCY or the SYNC an id that CiA 301 reserves."},
    [RULE_SHARED_TPDO_ID] = {"shared-tpdo-id", true, "No two TPDOs of Operational nodes have the same id."},
    [RULE_ONE_TRANSFER] =
        {"one-transfer", true,
         "The master waits for the reply to an SDO request before it sends the next request to that node."},
    [RULE_SDO_SEQUENCE] = {"sdo-sequence", true,
                           "Each segment has the correct toggle bit. Each block has the correct size, "
                           "sequence numbers and CRC."},
    [RULE_ABORT_AFTER_TIMEOUT] =
        {"abort-after-timeout", false,
         "If an SDO reply does not come, the master aborts the transfer before its next request."},
    [RULE_ABORT_BAD_REPLY] =
        {"abort-bad-reply", false,
         "When an SDO reply has the wrong toggle bit or command, the master aborts the transfer."},
    [RULE_WRITE_FITS] = {"write-fits", true,
                         "The master writes only to objects that exist and are writable. The data has the "
                         "size of the object."},
    [RULE_START_AFTER_FAILURE] = {"start-after-failure", false,
                                  "The master does not start a node after a write to that node has failed."},
    [RULE_RETRIES] = {"retries", false, "The master limits its retries, or pauses between them."},
    [RULE_NODE_STATE] = {"node-state", false,
                         "The master sends no SDO request to a Stopped node. It sends no single RPDO to a "
                         "node that is not Operational."},
    [RULE_WAIT_FOR_BOOT_UP] =
        {"wait-for-boot-up", false,
         "After a reset the master waits for the boot-up frame, or repeats the writes that were lost."},
    [RULE_REMAP_ORDER] = {"remap-order", true,
                          "The master changes a mapping in this order: make the PDO invalid, set the count "
                          "to 0, write the entries, set the count, make the PDO valid."},
    [RULE_VALID_PDO_CHANGED] =
        {"valid-pdo-changed", true,
         "The id, inhibit time and SYNC start value of a PDO change only while the PDO is invalid."},
    [RULE_PDO_SETTING] = {"pdo-setting", true,
                          "A PDO has no reserved transmission type. Its mapping has at most 64 bits, and "
                          "only mappable objects."},
    [RULE_RPDO_LENGTH] = {"rpdo-length", true, "An RPDO is as long as its mapping."},
    [RULE_RPDO_DEADLINE] = {"rpdo-deadline", true,
                            "Each RPDO comes within the deadline that its event timer sets."},
    [RULE_SYNC_MISSING] = {"sync-missing", false,
                           "If the master has configured a synchronous PDO, it also sends SYNC."},
    [RULE_SYNC_LENGTH] = {"sync-length", true,
                          "A SYNC has no data. If 1019h is set, a SYNC has a counter of 1 byte instead."},
    [RULE_SYNC_GAP] = {"sync-gap", false, "No gap between two SYNCs is longer than 1.5 times 1006h."},
    [RULE_SYNC_OVERFLOW] = {"sync-overflow", true, "1019h changes only while 1006h is 0."},
    [RULE_GUARDING_AND_HEARTBEAT] = {"guarding-and-heartbeat", true,
                                     "The master does not guard a node whose heartbeat is on."},
    [RULE_CONSUMER_TIME] =
        {"consumer-time", true,
         "A time in 1016h is longer than the producer's period, and 1016h names each producer once."},
    [RULE_KEEP_ALIVE] =
        {"keep-alive", true,
         "The master keeps sending the heartbeat or the guarding requests that a node expects."},
    [RULE_NODE_WATCHED] = {"node-watched", false,
                           "The master can detect the loss of each node that it has started."},
    [RULE_REACT_TO_SILENCE] =
        {"react-to-silence", false,
         "When a node stops sending, the master reacts with a change in its own frames."},
    [RULE_CONFIGURE_AFTER_BOOT_UP] =
        {"configure-after-boot-up", false,
         "When a node restarts by itself, the master configures the node again before it starts the node."},
    [RULE_WRONG_DEVICE] =
        {"wrong-device", false,
         "The master does not start a node that has reported an unexpected device type, vendor or product."},
    [RULE_MISSING_NODE] = {"missing-node", false,
                           "The master does not start all nodes while a node that it expects is missing."},
    [RULE_STORE] = {"store", true, "The master writes only \"save\" to 1010h, and only \"load\" to 1011h."},
    [RULE_SAVES_TOO_OFTEN] = {"saves-too-often", false,
                              "The master does not save the parameters repeatedly."},
    [RULE_LSS_SETTING] = {"lss-setting", true,
                          "The master sends LSS settings only while a node is in the LSS configuration "
                          "state. A node id is from 1 to 127, or 255."},
    [RULE_LSS_SILENCE] =
        {"lss-silence", true,
         "After the master has activated a new bit rate, it sends nothing for twice the switch delay."},
    [RULE_DRIVE_SEQUENCE] =
        {"drive-sequence", false,
         "The master sends Shutdown before Enable operation. It resets a fault with a rising edge of bit 7."},
    [RULE_DRIVE_MODE] = {"drive-mode", false, "The master selects only the modes that 6502h lists."},
    [RULE_DRIVE_ENABLE_TARGET] =
        {"drive-enable-target", false,
         "When the master enables a drive, the target is the drive's actual position, or a speed of 0."},
    [RULE_DRIVE_SET_POINT] = {"drive-set-point", true,
                              "In profile position mode, the master writes the target before it sets bit 4. "
                              "It does not set bit 4 while bit 12 is set."},
    [RULE_DRIVE_CYCLE] = {"drive-cycle", false,
                          "In a cyclic mode, the master sends SYNC with the period in 60C2h."},
};

const struct master_rule_info *master_rule_info(enum master_rule rule)
{
    assert(rule > RULE_ANY && rule < RULE_END);
    return &rules[rule];
}
