/* The SDO server: CiA 301 7.2.4. sdo.c has expedited and segmented transfer, and sdo_block.c block transfer.
 */
#pragma once

#include "canopen/node.h"

enum sdo_phase {
    SDO_IDLE,
    SDO_UPLOADING,
    SDO_DOWNLOADING,
    SDO_BLOCK_UPLOAD_READY,
    SDO_BLOCK_UPLOADING,
    SDO_BLOCK_UPLOAD_ENDING,
    SDO_BLOCK_DOWNLOADING,
    SDO_BLOCK_DOWNLOAD_ENDING,
};

struct sdo {
    enum sdo_phase phase;
    uint16_t index;
    uint8_t sub;
    const struct entry *entry;
    struct strbuf data;
    size_t offset; /* the bytes of an upload that the client has confirmed */
    bool sized;    /* a download has announced `size` */
    size_t size;
    bool toggle;
    bool with_crc;
    uint8_t block_size;
    uint8_t sequence;
    nanos timeout_at;
    nanos busy_until;        /* the end of a slow write */
    struct frame held_reply; /* waits until a save is durable */
};

void sdo_receive(struct node *node, const struct frame *request);
/* Aborts the open transfer when `timeout_at` has come. */
void sdo_run(struct node *node);
/* Ends the open transfer without a frame. sdo_reset() ends a slow write too. */
void sdo_close(struct node *node);
void sdo_reset(struct node *node);
/* Sends the reply that has waited for a save. */
void sdo_stored(struct node *node, bool durable);
