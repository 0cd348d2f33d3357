/*
 * A TCP server whose clients exchange frames with a bus in a text protocol. It holds the limits that all such
 * protocols share: a client that floods holds up no other, and one that reads slowly loses only its own
 * frames.
 */
#pragma once

#include "io/listener.h"
#include "io/live.h"

enum {
    TCP_TEXT_MAX = 64, /* the longest text of one frame */
};

struct tcp_server;
struct tcp_client;

struct tcp_protocol {
    const char *name;
    size_t state_size; /* each client has a `state` of this size, which starts zeroed */
    /* Acts on at most one message, and gives the number of bytes that it used, which is at least 1. */
    size_t (*read)(struct tcp_client *client, void *state, const char *bytes, size_t size);
    /* Writes a frame for this client, and gives the length of the text. */
    size_t (*format)(const void *state, const struct frame *frame, nanos time, char text[TCP_TEXT_MAX]);
    /* The client has lost a frame because it reads too slowly. */
    void (*note_loss)(void *state);
};

/* Logs where it listens, and keeps the bus's health up to date. */
struct tcp_server *tcp_server_open(struct live *live, const struct tcp_protocol *protocol,
                                   const struct endpoint *endpoint, struct bus *bus, struct problem *problem);
/* Takes a `struct tcp_server`, as the `close` of a link. */
void tcp_server_close(void *link);

/* These are for the protocol's `read`. */
void tcp_client_reply(struct tcp_client *client, const char *text);
void tcp_client_transmit(struct tcp_client *client, const struct frame *frame);
/* Starts or stops the bus's frames to this client. They are stopped at first. */
void tcp_client_set_hearing(struct tcp_client *client, bool hears);
/* Logs "BUS: client ADDRESS " and this text, unless there have been too many such lines. */
void tcp_client_warn(struct tcp_client *client, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Ends the connection once `read` has returned. */
void tcp_client_drop(struct tcp_client *client);
