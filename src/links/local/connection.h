/* The daemon's end of one program's CAN socket. */
#pragma once

#include "links/local/backlog.h"
#include "links/local/bcm.h"
#include "links/local/hub.h"

struct local_connection {
    struct local_hub *hub;
    int fd;
    size_t slot_number;
    struct local_slot *slot;
    struct bcm *bcm; /* NULL for CAN_RAW */

    struct byte_queue backlog;
    nanos blocked_since; /* NEVER while the program keeps up */
    uint32_t receive_buffer;
    uint32_t drops;
    struct bus *last_bus; /* of the latest frame for it, where its drops are counted */

    uint64_t packets_read;
    uint64_t packets_written;
    enum {
        OWNER_UNKNOWN,
        OWNER_PROGRAM,
        OWNER_OTHER
    } owner; /* for local_activity() */

    uint32_t watched; /* the events that epoll looks for */
    bool is_readable;
    bool knows_link_is_down;
    bool is_muted;        /* nothing that it has sent reaches a bus any more */
    uint32_t unconfirmed; /* frames that were read, and that the slot does not count as taken yet */
};

/* Takes the descriptor, and sets the slot to what a new socket has. */
struct local_connection *local_connection_new(struct local_hub *hub, int fd, int protocol,
                                              struct local_table *table, size_t slot_number);
void local_connection_free(struct local_connection *connection);

/* Whether the program has closed its end. What the program sent before may still be unread. */
bool local_connection_is_closed(const struct local_connection *connection);

/* Reads and carries out up to `most` packets. Returns their number, or -1 once the program has closed it. */
int local_connection_read(struct local_connection *connection, unsigned most);

/* Queues a frame that has passed on `bus`, if the socket wants it. `flags` are those of recvmsg(). */
void local_connection_hear(struct local_connection *connection, struct bus *bus, nanos time,
                           const struct can_frame *frame, uint32_t flags);

/* If the socket's interface has gone, this unbinds it and fails its next receiving call with ENODEV. */
void local_connection_check_interface(struct local_connection *connection);

/* Fails the socket's next receiving call with ENETDOWN, once each time that its interface has gone down. */
void local_connection_check_link(struct local_connection *connection);

/* Writes what is queued, as far as the socket takes it, and returns whether it took any. */
bool local_connection_write(struct local_connection *connection);

/* Wakes a sender that waits until its frame has been delivered. Call it after all sockets were written. */
void local_connection_confirm(struct local_connection *connection);
