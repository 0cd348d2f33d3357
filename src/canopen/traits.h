/*
 * How a device's CANopen services behave where devices differ. What an object switches on needs no trait:
 * RPDOs, PDO mapping and inhibit time (when writable), 1006h, 1015h, 1016h, 1019h, 1029h, 1F80h and the SRDOs
 * work wherever the dictionary has them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/nanos.h"

enum lss_support {
    LSS_NONE,
    LSS_BASIC, /* switch, configure, store and inquire; activating a bit rate ends in a boot-up */
    LSS_FULL,  /* CiA 305: also identify, fastscan and unconfigured nodes (id 255) */
};

/* What "load" to 1011h does. */
enum restore_style {
    RESTORE_PERMANENT, /* CiA 301: the defaults apply from the next reset on */
    RESTORE_ONE_RESET, /* they show at the next reset, and last only if a "save" follows */
    RESTORE_AT_ONCE,
};

enum {
    BITRATES_MAX = 9,
    BITRATE_CODES_MAX = 16,
    NODE_ID_MAX = 127,
    NODE_ID_UNCONFIGURED = 255,
};

struct traits {
    uint8_t highest_id;
    uint32_t bitrates[BITRATES_MAX]; /* ascending, in bit/s */
    uint8_t bitrate_count;
    uint32_t factory_bitrate;
    /*
     * The rate that each value of the ROLE_BITRATE object stands for, from 0 on, with 0 for an unused code.
     * It names each of `bitrates` and no other. Without this table, the codes count `bitrates` from 1.
     */
    uint32_t bitrate_codes[BITRATE_CODES_MAX];
    uint8_t bitrate_code_count;
    uint8_t node_id_offset; /* the node id is the value of the ROLE_NODE_ID object plus this */
    enum lss_support lss;

    bool sdo_segmented;
    bool sdo_block;
    bool sdo_unsized_replies;   /* reads are answered 42h */
    bool sdo_unsized_segments;  /* a segmented read is answered 40h, with no size */
    bool sdo_four_byte_replies; /* expedited reads are answered 43h, whatever the size */
    bool sdo_short_replies;     /* a reply ends after its last byte that has a meaning */
    bool sdo_short_requests;    /* a request may do the same */
    bool sdo_four_byte_writes;  /* 23h fits every object */
    uint32_t sdo_size_abort;    /* for a write of the wrong size */
    nanos sdo_timeout;          /* of an open transfer; 0 for none */

    bool guarding;             /* answers a guarding RTR */
    bool guarding_emcy;        /* a life time that runs out is error 8130h, not only a blinking LED */
    bool reset_is_always_full; /* 82h does what 81h does */

    bool cob_id_changes_directly;    /* with no invalid id in between */
    bool restricted_cob_ids;         /* refuses the ids that CiA 301 7.3.5 reserves, and bit 30 of 1014h */
    bool sync_producer_needs_period; /* refuses bit 30 of 1005h unless the device has 1006h */
    bool emcy_needs_cob_id;          /* sends no EMCY unless the device has 1014h */
    bool pdo_on_change;              /* type FFh sends on a change too; so does FEh while its timer is 0 */
    bool pdo_timer_restarts;         /* a new period starts at once, not at the next expiry */
    bool rtr_needs_rtr_type;         /* only types FCh and FDh answer an RTR */
    bool rtr_samples_at_sync;        /* type FCh answers with the values of the last SYNC, not fresh ones */

    bool remaps_valid_pdo; /* a mapping may change while its PDO is valid */
    uint8_t granularity;   /* a master may map only multiples of this many bits; 0 for any length */
    uint32_t rpdo_dummies; /* bit n lets a master map the data type with index n as a dummy */
    uint32_t tpdo_dummies;

    uint8_t error_register_bits; /* the bits of 1001h that the device uses */
    bool history_stored;         /* 1003h survives resets and power-off */
    bool history_empty_aborts;   /* an empty entry is 08000024h, not 0 */
    bool bus_off_resets;         /* recovery from bus-off is a reset */

    bool stores_at_once; /* every write, with no "save" */
    enum restore_style restore;
};

/* A device that does all that CiA 301 and 305 describe, the way they describe it. */
struct traits traits_standard(void);

/* Returns the rate's place in `bitrates`, counted from 1, or 0 if the device has none within 1% of it. */
uint8_t traits_bitrate_code(const struct traits *traits, uint32_t bitrate);

/* Returns what the ROLE_BITRATE object holds for one of the device's rates. */
uint8_t traits_bitrate_to_value(const struct traits *traits, uint32_t bitrate);

/* Returns the rate that a value of the ROLE_BITRATE object stands for, or 0 if it stands for none. */
uint32_t traits_value_to_bitrate(const struct traits *traits, uint64_t value);
