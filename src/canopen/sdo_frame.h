/* The first byte of an SDO frame: CiA 301 7.2.4.3. The server, the trace and --compare all use these. */
#pragma once

/* The command specifier, in bits 5-7. */
enum {
    SDO_SPECIFIER = 0xE0,
    SDO_REQUEST_DOWNLOAD = 0x20,
    SDO_REPLY_DOWNLOAD = 0x60,
    SDO_REPLY_SEGMENT_TAKEN = 0x20,
    SDO_EITHER_UPLOAD = 0x40,
    SDO_REQUEST_SEGMENT = 0x60,
    SDO_ABORT_BYTE = 0x80,     /* the whole first byte of an abort, from either side */
    SDO_BLOCK_RECEIVER = 0xA0, /* the client in an upload, the server in a download */
    SDO_BLOCK_SENDER = 0xC0,
};

/* The flags of an expedited or segmented transfer. */
enum {
    SDO_SIZED = 0x01,
    SDO_EXPEDITED = 0x02,
    SDO_LAST_SEGMENT = 0x01,
    SDO_TOGGLE = 0x10,
};

/* The flags of a block transfer. */
enum {
    SDO_BLOCK_SIZED = 0x02,
    SDO_BLOCK_WITH_CRC = 0x04,
    SDO_BLOCK_LAST_SEGMENT = 0x80,
};

/* The low two bits from a block's receiver. Its sender uses only the first two values. */
enum sdo_block_step {
    SDO_STEP_INITIATE,
    SDO_STEP_END,
    SDO_STEP_CONFIRM,
    SDO_STEP_START,
};

/* The bytes of data that a frame can carry. */
enum {
    SDO_EXPEDITED_BYTES = 4,
    SDO_SEGMENT_BYTES = 7,
};
