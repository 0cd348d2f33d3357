/*
 * The SDO servers: CiA 301 7.2.4. Every node has the default server, and a further one for each object from
 * 1201h to 127Fh. Their transfers are independent, but a slow write keeps all of them busy.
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

/* One server, with the transfer that is open on it. */
struct sdo_server {
    struct node *node;
    uint16_t parameters; /* the index of its object */
    bool valid;
    uint32_t request_id; /* these two are frame ids */
    uint32_t reply_id;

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
};

struct sdo {
    nanos timeout_at;           /* the earliest of the servers' */
    struct sdo_server *servers; /* the default one first */
    size_t server_count;
    nanos delay; /* of the replies to the latest request, by the fault sdo-delay */

    /* The rest describes the latest write. */
    struct sdo_server *writer;
    nanos written_at;
    nanos busy_until;
    struct frame held_reply; /* waits until a save is durable */
};

void sdo_init(struct node *node);
/* Loads the node id and the further servers' COB-IDs. */
void sdo_configure(struct node *node);
/* Returns the valid server that takes requests with this frame id, or NULL. */
struct sdo_server *sdo_find_server(const struct node *node, uint32_t frame_id);
void sdo_receive(struct sdo_server *sdo, const struct frame *request);
/* Logs a request that has to wait for a save, if it shows that the master has given up on that save. */
void sdo_deferred(const struct sdo_server *sdo, const struct frame *request);
void sdo_run(struct node *node);
/* Ends all transfers and drops their replies. sdo_reset() ends a slow write too. */
void sdo_stop(struct node *node);
void sdo_reset(struct node *node);
/* Sends the reply that has waited for a save. */
void sdo_stored(struct node *node, bool durable);

abort_code sdo_check(const struct node *node, const struct write *write, struct problem *why);
void sdo_written(struct node *node, const struct entry *entry);
