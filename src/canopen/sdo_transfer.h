/* The transfers of one SDO server. sdo_transfer.c has the plain ones, and sdo_block.c the block transfers. */
#pragma once

#include "canopen/node_state.h"
#include "canopen/sdo_frame.h"

/* The client's command specifier: bits 5-7 of byte 0. */
enum sdo_request {
    SDO_DOWNLOAD_SEGMENT,
    SDO_INITIATE_DOWNLOAD,
    SDO_INITIATE_UPLOAD,
    SDO_UPLOAD_SEGMENT,
    SDO_ABORT,
    SDO_BLOCK_UPLOAD,
    SDO_BLOCK_DOWNLOAD,
};

/* Takes the client's next frame. The caller aborts the transfer if this gives an abort code. */
abort_code sdo_serve(struct sdo_server *sdo, const uint8_t *request, struct problem *why);
void sdo_abort(struct sdo_server *sdo, abort_code code, const char *reason);
/* Ends the open transfer without a frame. */
void sdo_close(struct sdo_server *sdo);

/* Starts a transfer, in place of any that is open, of the object that the request names. */
abort_code sdo_open(struct sdo_server *sdo, const uint8_t *request, bool writing, struct problem *why);

void sdo_send(struct sdo_server *sdo, const uint8_t reply[FRAME_BYTES]);
/* Sends a reply that names the transfer's object. */
void sdo_send_addressed(struct sdo_server *sdo, uint8_t command, uint32_t data);

/* Reads the transfer's object into its data. */
abort_code sdo_read_object(struct sdo_server *sdo, struct problem *why);
/* Answers an upload request with the data that was read. */
void sdo_answer_upload(struct sdo_server *sdo);

abort_code sdo_announce_size(struct sdo_server *sdo, bool sized, uint32_t size, struct problem *why);
/* Returns the most bytes that the download can have. */
size_t sdo_size_limit(const struct sdo_server *sdo);
/* Writes the data received, and sends `reply` when the write is done. */
abort_code sdo_write_object(struct sdo_server *sdo, const uint8_t reply[FRAME_BYTES], struct problem *why);

abort_code sdo_out_of_turn(const uint8_t *request, struct problem *why);

abort_code sdo_block_upload(struct sdo_server *sdo, const uint8_t *request, struct problem *why);
abort_code sdo_block_download(struct sdo_server *sdo, const uint8_t *request, struct problem *why);
abort_code sdo_block_segment(struct sdo_server *sdo, const uint8_t *request, struct problem *why);

/* Returns the fault of this kind that acts on a request, or NULL, and counts that it has acted. */
const struct node_fault *sdo_use_fault(const struct sdo_server *sdo, const uint8_t *request,
                                       enum node_fault_kind kind);
