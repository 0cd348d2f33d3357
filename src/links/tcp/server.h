/*
 * A TCP server whose clients exchange frames with a bus in a text protocol. It holds the limits that all such
 * protocols share: a client that floods holds up no other, and one that reads slowly loses only its own
 * frames.
 */
#pragma once

#include "io/listener.h"
#include "io/live.h"
#include "rig/bus.h"

enum {
    TCP_TEXT_MAX = 64, /* the longest text of one frame */
};

struct tcp_server;
struct tcp_client;

struct tcp_protocol {
    const char *name;
    const char *greeting; /* sent to each new client; may be NULL */
    size_t state_size;    /* each client has a `state` of this size, which starts zeroed */
    /* Acts on at most one message, and returns the number of bytes that it used, which is at least 1. */
    size_t (*read)(struct tcp_client *client, void *state, const char *bytes, size_t size);
    /* Writes a frame for this client, and returns the length of the text. */
    size_t (*format)(const void *state, const struct frame *frame, nanos time, char text[TCP_TEXT_MAX]);
    /* The client has lost a frame because it reads too slowly. This may be NULL. */
    void (*note_loss)(void *state);
    /* Records for `status` where a bus is offered, which is "" at the end, and how many clients it has. */
    void (*show_health)(struct bus_health *health, const char *address, unsigned clients);
};

/* Logs where it listens. Its clients are on `bus`; if that is NULL, the protocol chooses one for each. */
struct tcp_server *tcp_server_open(struct live *live, const struct tcp_protocol *protocol,
                                   const struct endpoint *endpoint, struct bus *bus, struct problem *problem);

/* These take a `struct tcp_server`, as operations of a link. Forgetting a bus drops its clients. */
void tcp_server_forget_bus(void *link, struct bus *bus);
void tcp_server_close(void *link);

/* These are for the protocol's `read`. */
struct bus *tcp_client_bus(const struct tcp_client *client);
struct live *tcp_client_live(const struct tcp_client *client);
void tcp_client_set_bus(struct tcp_client *client, struct bus *bus);
void tcp_client_reply(struct tcp_client *client, const char *text);
void tcp_client_transmit(struct tcp_client *client, const struct frame *frame);
/* Starts or stops the bus's frames to this client. They are stopped at first. */
void tcp_client_set_hearing(struct tcp_client *client, bool hears);
/* See tcp_output_pause(). */
void tcp_client_pause(struct tcp_client *client, nanos duration);
/* Logs "BUS: client ADDRESS " and this text, unless there have been too many such lines. */
void tcp_client_warn(struct tcp_client *client, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Ends the connection once `read` has returned. */
void tcp_client_drop(struct tcp_client *client);
