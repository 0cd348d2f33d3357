/* The numbers of CiA 301, CiA 305 and EN 50325-5, and their names. */
#pragma once

#include <stdint.h>

#include "can/frame.h"

/* The pre-defined connection set. The node id is added to EMCY, SDO and HEARTBEAT. */
enum {
    COB_NMT = 0x000,
    COB_SYNC = 0x080,
    COB_EMCY = 0x080,
    COB_SDO_REPLY = 0x580,
    COB_SDO_REQUEST = 0x600,
    COB_HEARTBEAT = 0x700,
    COB_LSS_REPLY = 0x7E4,
    COB_LSS_REQUEST = 0x7E5,
};

#define COB_INVALID UINT32_C(0x80000000)
#define COB_NO_RTR UINT32_C(0x40000000)
#define COB_SYNC_PRODUCER UINT32_C(0x40000000)
#define COB_EMCY_RESERVED UINT32_C(0x40000000)
#define COB_EXTENDED UINT32_C(0x20000000)
#define COB_ID_BITS UINT32_C(0x3FFFFFFF)

/*
 * Returns whether CiA 301 7.3.5 keeps the object at `index` from using this id. A further SDO server may take
 * the ids of another node's default one.
 */
bool cob_id_is_reserved(uint16_t index, uint32_t id);

static inline uint32_t cob_frame_id(uint32_t cob_id)
{
    return cob_id & COB_EXTENDED ? (cob_id & FRAME_EXTENDED_MASK) | FRAME_EXTENDED
                                 : cob_id & FRAME_STANDARD_MASK;
}

enum {
    INDEX_DEVICE_TYPE = 0x1000,
    INDEX_ERROR_REGISTER = 0x1001,
    INDEX_ERROR_HISTORY = 0x1003,
    INDEX_SYNC_COB_ID = 0x1005,
    INDEX_SYNC_PERIOD = 0x1006,
    INDEX_SYNC_WINDOW = 0x1007,
    INDEX_DEVICE_NAME = 0x1008,
    INDEX_SOFTWARE_VERSION = 0x100A,
    INDEX_GUARD_TIME = 0x100C,
    INDEX_LIFE_TIME_FACTOR = 0x100D,
    INDEX_STORE = 0x1010,
    INDEX_RESTORE = 0x1011,
    INDEX_EMCY_COB_ID = 0x1014,
    INDEX_EMCY_INHIBIT = 0x1015,
    INDEX_HEARTBEAT_CONSUMER = 0x1016,
    INDEX_HEARTBEAT_TIME = 0x1017,
    INDEX_IDENTITY = 0x1018,
    INDEX_SYNC_OVERFLOW = 0x1019,
    INDEX_VERIFY = 0x1020,
    INDEX_ERROR_BEHAVIOUR = 0x1029,
    INDEX_SDO_SERVER = 0x1200,
    INDEX_SDO_SERVER_LAST = 0x127F,
    INDEX_SRDO = 0x1301,
    INDEX_SRDO_LAST = 0x1340,
    INDEX_SRDO_MAPPING = 0x1381,
    INDEX_SRDO_VALID = 0x13FE,
    INDEX_SRDO_SIGNATURE = 0x13FF,
    INDEX_RPDO = 0x1400,
    INDEX_RPDO_MAPPING = 0x1600,
    INDEX_TPDO = 0x1800,
    INDEX_TPDO_MAPPING = 0x1A00,
    INDEX_PDO_END = 0x1C00,
    INDEX_NMT_STARTUP = 0x1F80,
};

enum {
    IDENTITY_VENDOR = 1,
    IDENTITY_PRODUCT = 2,
    IDENTITY_REVISION = 3,
    IDENTITY_SERIAL = 4,
};

enum {
    SDO_REQUEST_COB_ID = 1,
    SDO_REPLY_COB_ID = 2,
};

enum {
    PDO_COB_ID = 1,
    PDO_TYPE = 2,
    PDO_INHIBIT_TIME = 3,
    PDO_EVENT_TIMER = 5,
    PDO_SYNC_START = 6,
};

enum {
    TRANSMIT_ACYCLIC = 0,
    TRANSMIT_LAST_SYNC = 240,
    TRANSMIT_SYNC_RTR = 252,
    TRANSMIT_RTR = 253,
    TRANSMIT_MANUFACTURER_EVENT = 254,
    TRANSMIT_PROFILE_EVENT = 255,
};

#define SIGNATURE_SAVE UINT32_C(0x65766173)
#define SIGNATURE_LOAD UINT32_C(0x64616F6C)

/* But for NMT_OFF, the values are those in a heartbeat. */
enum nmt_state {
    NMT_INITIALISING = 0x00,
    NMT_STOPPED = 0x04,
    NMT_OPERATIONAL = 0x05,
    NMT_PREOPERATIONAL = 0x7F,
    NMT_OFF = 0xFF,
};

enum nmt_command {
    NMT_START = 0x01,
    NMT_STOP = 0x02,
    NMT_ENTER_PREOPERATIONAL = 0x80,
    NMT_RESET_NODE = 0x81,
    NMT_RESET_COMMUNICATION = 0x82,
};

enum lss_command {
    LSS_SWITCH_GLOBAL = 0x04,
    LSS_CONFIGURE_ID = 0x11,
    LSS_CONFIGURE_BIT_TIMING = 0x13,
    LSS_ACTIVATE_BIT_TIMING = 0x15,
    LSS_STORE = 0x17,
    LSS_SELECT_VENDOR = 0x40,
    LSS_SELECT_SERIAL = 0x43,
    LSS_SELECTED = 0x44,
    LSS_IDENTIFY_VENDOR = 0x46,
    LSS_IDENTIFY_SERIAL_HIGH = 0x4B,
    LSS_IDENTIFY_UNCONFIGURED = 0x4C,
    LSS_IDENTIFIED = 0x4F,
    LSS_IDENTIFIED_UNCONFIGURED = 0x50,
    LSS_FASTSCAN = 0x51,
    LSS_INQUIRE_VENDOR = 0x5A,
    LSS_INQUIRE_SERIAL = 0x5D,
    LSS_INQUIRE_ID = 0x5E,
};

enum {
    EMCY_NO_ERROR = 0x0000,
    EMCY_ERROR_PASSIVE = 0x8120,
    EMCY_LIFE_GUARD = 0x8130,
    EMCY_BUS_OFF_RECOVERED = 0x8140,
    EMCY_PDO_TOO_SHORT = 0x8210,
    EMCY_SYNC_LENGTH = 0x8240,
    EMCY_RPDO_TIMEOUT = 0x8250,
};

enum {
    REGISTER_COMMUNICATION = 0x10, /* in 1001h */
};

/* 0 is success. A fault may send any other code. */
typedef uint32_t abort_code;
enum {
    ABORT_NONE = 0,
    ABORT_TOGGLE = 0x05030000,
    ABORT_TIMEOUT = 0x05040000,
    ABORT_COMMAND = 0x05040001,
    ABORT_BLOCK_SIZE = 0x05040002,
    ABORT_SEQUENCE = 0x05040003,
    ABORT_CRC = 0x05040004,
    ABORT_MEMORY = 0x05040005,
    ABORT_ACCESS = 0x06010000,
    ABORT_WRITE_ONLY = 0x06010001,
    ABORT_READ_ONLY = 0x06010002,
    ABORT_NO_OBJECT = 0x06020000,
    ABORT_NOT_MAPPABLE = 0x06040041,
    ABORT_PDO_LENGTH = 0x06040042,
    ABORT_INCOMPATIBLE = 0x06040043,
    ABORT_SIZE = 0x06070010,
    ABORT_TOO_LONG = 0x06070012,
    ABORT_TOO_SHORT = 0x06070013,
    ABORT_NO_SUB = 0x06090011,
    ABORT_RANGE = 0x06090030,
    ABORT_GENERAL = 0x08000000,
    ABORT_NOT_STORED = 0x08000020,
    ABORT_STATE = 0x08000022,
    ABORT_NO_DATA = 0x08000024,
};

/* "Pre-operational" */
const char *nmt_state_name(enum nmt_state state);
/* Such as "value out of range"; NULL for a code that CiA 301 does not have. */
const char *abort_code_meaning(abort_code code);
/* In bit/s, by the index into CiA 305's table; 0 if it has none there. */
uint32_t lss_bitrate(uint8_t index);

/* Polynomial 1021h, start 0: for SDO block transfer and safety signatures. */
uint16_t protocol_crc16(const uint8_t *bytes, size_t size);
