/*
 * The rules that a master must or should keep, as far as a bus can show them. docs/master-rules.md has more.
 */
#pragma once

#include <stdbool.h>

enum master_rule {
    RULE_ANY,
    RULE_NMT_FORM,
    RULE_REQUEST_LENGTH,
    RULE_ID_IN_USE,
    RULE_RESERVED_ID,
    RULE_SHARED_TPDO_ID,
    RULE_ONE_TRANSFER,
    RULE_SDO_SEQUENCE,
    RULE_ABORT_AFTER_TIMEOUT,
    RULE_ABORT_BAD_REPLY,
    RULE_WRITE_FITS,
    RULE_START_AFTER_FAILURE,
    RULE_RETRIES,
    RULE_NODE_STATE,
    RULE_WAIT_FOR_BOOT_UP,
    RULE_REMAP_ORDER,
    RULE_VALID_PDO_CHANGED,
    RULE_PDO_SETTING,
    RULE_RPDO_LENGTH,
    RULE_RPDO_DEADLINE,
    RULE_SYNC_MISSING,
    RULE_SYNC_LENGTH,
    RULE_SYNC_GAP,
    RULE_SYNC_OVERFLOW,
    RULE_GUARDING_AND_HEARTBEAT,
    RULE_CONSUMER_TIME,
    RULE_KEEP_ALIVE,
    RULE_NODE_WATCHED,
    RULE_REACT_TO_SILENCE,
    RULE_CONFIGURE_AFTER_BOOT_UP,
    RULE_WRONG_DEVICE,
    RULE_MISSING_NODE,
    RULE_STORE,
    RULE_SAVES_TOO_OFTEN,
    RULE_LSS_SETTING,
    RULE_LSS_SILENCE,
    RULE_DRIVE_SEQUENCE,
    RULE_DRIVE_MODE,
    RULE_DRIVE_ENABLE_TARGET,
    RULE_DRIVE_SET_POINT,
    RULE_DRIVE_CYCLE,
    RULE_END,
};

struct master_rule_info {
    const char *name; /* "nmt-form" */
    bool is_must;     /* else breaking it only ever gives a note */
    const char *text; /* the rule, in one sentence */
};

/* `rule` lies between RULE_ANY and RULE_END. */
const struct master_rule_info *master_rule_info(enum master_rule rule);
