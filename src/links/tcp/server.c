#include "links/tcp/server.h"

#include <errno.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "rig/bus.h"

enum {
    READ_MAX = 1024, /* from one client in one turn of the loop, so that a flood holds up no one */
    OUTPUT_SIZE = 64 * 1024,
    OUTPUT_BULK = 48 * 1024, /* beyond this, only answers, boot-ups and EMCYs still find room */
    KEEPALIVE_SECONDS = 60,
    LOG_BURST = 10,
    LOG_TEXT_SIZE = 256,
};

#define LOG_INTERVAL (10 * SECOND)

struct tcp_client {
    struct tcp_server *server;
    struct tcp_client *next;
    char name[ENDPOINT_TEXT_SIZE];
    void *state; /* the protocol's */
    ev_io readable;
    ev_io writable; /* active while the kernel takes no more */
    bool is_new;    /* it has yet to ask for frames */
    bool hears;
    bool dropped;
    bool owed_ack;    /* it has sent something since we last did */
    bool gone;        /* it takes no output, but what it sent before it left is still to be read */
    bool lost_latest; /* it lost the frame before this one */
    uint64_t lost;    /* since it last kept up */
    size_t pending;
    char output[OUTPUT_SIZE];
};

struct tcp_server {
    struct live *live;
    const struct tcp_protocol *protocol;
    struct bus *bus;
    struct bus_health *health;
    struct acceptor acceptor;
    struct tap tap;
    struct flusher flusher;
    struct tcp_client *clients;
    struct throttle visits;
    struct throttle refusals;
    struct throttle losses;
};

static void log_client(struct tcp_server *server, struct throttle *throttle, enum severity severity,
                       const char *client, const char *text)
{
    struct rig *rig = live_rig(server->live);
    if (!throttle_pass(throttle, rig_now(rig), LOG_BURST, LOG_INTERVAL))
        return;
    if (throttle->held_back)
        report(rig_reporter(rig), severity, "%s: %lu more lines about clients were left out",
               bus_name(server->bus), throttle->held_back);
    throttle->held_back = 0;
    report(rig_reporter(rig), severity, "%s: client %s %s", bus_name(server->bus), client, text);
}

void tcp_client_warn(struct tcp_client *client, const char *format, ...)
{
    char text[LOG_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_client(client->server, &client->server->refusals, SEVERITY_WARNING, client->name, text);
}

static void log_losses(struct tcp_client *client)
{
    if (!client->lost)
        return;
    char text[LOG_TEXT_SIZE];
    snprintf(text, sizeof text, "lost %" PRIu64 " frames", client->lost);
    log_client(client->server, &client->server->losses, SEVERITY_NOTICE, client->name, text);
    client->lost = 0;
}

static void set_tcp_option(int fd, int option, int value)
{
    setsockopt(fd, IPPROTO_TCP, option, &value, sizeof value);
}

static void write_output(struct tcp_client *client)
{
    if (!client->pending || ev_is_active(&client->writable))
        return;
    ssize_t sent = send(client->writable.fd, client->output, client->pending, MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) {
        client->gone = true;
        client->pending = 0;
    } else if (sent > 0) {
        client->pending -= (size_t)sent;
        memmove(client->output, client->output + sent, client->pending);
        client->owed_ack = false;
    }
    if (client->pending)
        ev_io_start(live_loop(client->server->live), &client->writable);
}

/* Adds the whole line or none of it, so that no more than `limit` bytes wait. */
static bool add_output(struct tcp_client *client, const char *line, size_t length, size_t limit)
{
    if (client->pending + length > limit)
        write_output(client);
    if (client->pending + length > limit)
        return false;
    memcpy(client->output + client->pending, line, length);
    client->pending += length;
    return true;
}

static size_t room_for(const struct tcp_client *client, enum traffic traffic)
{
    if (traffic == TRAFFIC_PAIR_SECOND)
        return client->lost_latest ? 0 : OUTPUT_SIZE;
    return traffic == TRAFFIC_SERVICE ? OUTPUT_SIZE : OUTPUT_BULK;
}

static void lose_frame(struct tcp_client *client)
{
    client->server->protocol->note_loss(client->state);
    client->server->health->dropped_clients++;
    if (!client->lost++)
        log_client(client->server, &client->server->losses, SEVERITY_WARNING, client->name,
                   "reads too slowly and loses frames; other clients are not affected");
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct tcp_server *server = context;
    for (struct tcp_client *client = server->clients; client; client = client->next) {
        if (client == event->source || !client->hears || client->gone)
            continue;
        char line[TCP_TEXT_MAX];
        size_t length = server->protocol->format(client->state, event->frame, event->time, line);
        client->lost_latest = !add_output(client, line, length, room_for(client, event->traffic));
        if (client->lost_latest)
            lose_frame(client);
    }
}

static void flush(void *context)
{
    struct tcp_server *server = context;
    for (struct tcp_client *client = server->clients; client; client = client->next) {
        write_output(client);
        /*
         * A client with Nagle's algorithm holds its next frame until this one is acknowledged, which TCP puts
         * off for 40 ms unless there is an answer to carry it.
         */
        if (client->owed_ack)
            set_tcp_option(client->readable.fd, TCP_QUICKACK, 1);
        client->owed_ack = false;
        if (!client->pending)
            log_losses(client);
    }
}

static void remove_client(struct tcp_client *client)
{
    struct tcp_server *server = client->server;
    struct tcp_client **link = &server->clients;
    while (*link != client)
        link = &(*link)->next;
    *link = client->next;
    server->health->clients--;
    log_losses(client);
    ev_io_stop(live_loop(server->live), &client->readable);
    ev_io_stop(live_loop(server->live), &client->writable);
    close(client->readable.fd);
    free(client->state);
    free(client);
}

void tcp_client_reply(struct tcp_client *client, const char *text)
{
    add_output(client, text, strlen(text), OUTPUT_SIZE);
}

void tcp_client_transmit(struct tcp_client *client, const struct frame *frame)
{
    bus_receive(client->server->bus, rig_now(live_rig(client->server->live)), frame, client);
}

void tcp_client_set_hearing(struct tcp_client *client, bool hears)
{
    client->hears = hears;
}

void tcp_client_drop(struct tcp_client *client)
{
    client->dropped = true;
}

/*
 * A program that opens two clients and sends on one expects the other to hear it, even if we wake only after
 * all that. So a new client is read before the others, but only as far as its request for frames.
 */
static void set_new(struct tcp_client *client, bool is_new)
{
    struct ev_loop *loop = live_loop(client->server->live);
    client->is_new = is_new;
    ev_io_stop(loop, &client->readable);
    ev_set_priority(&client->readable, is_new ? EV_MAXPRI : 0);
    ev_io_start(loop, &client->readable);
    if (is_new)
        ev_feed_event(loop, &client->readable, EV_READ);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct tcp_client *client = watcher->data;
    struct tcp_server *server = client->server;
    char input[READ_MAX];
    ssize_t size = recv(watcher->fd, input, sizeof input, client->is_new ? MSG_PEEK : 0);
    if (size < 0 && errno == EAGAIN)
        return;
    live_wake(server->live);
    if (size <= 0) {
        log_client(server, &server->visits, SEVERITY_INFO, client->name, "left");
        remove_client(client);
        return;
    }
    client->owed_ack = true;
    size_t used = 0;
    while (used < (size_t)size && !client->dropped && !(client->is_new && client->hears))
        used += server->protocol->read(client, client->state, input + used, (size_t)size - used);
    if (client->is_new)
        recv(watcher->fd, input, client->dropped ? (size_t)size : used, 0);
    if (client->dropped)
        remove_client(client);
    else if (client->is_new && client->hears)
        set_new(client, false);
}

/* The flusher does the writing. */
static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    ev_io_stop(loop, watcher);
}

static void on_accepted(void *context, int fd, const struct endpoint *peer)
{
    struct tcp_server *server = context;
    char name[ENDPOINT_TEXT_SIZE];
    endpoint_format(peer, name, sizeof name);
    live_wake(server->live);
    if (server->health->clients == CLIENTS_MAX) {
        log_client(server, &server->refusals, SEVERITY_WARNING, name,
                   "was turned away: the limit is 64 clients");
        close(fd);
        return;
    }
    set_tcp_option(fd, TCP_NODELAY, 1);
    /* A machine that was switched off must not hold a place for ever. */
    set_tcp_option(fd, TCP_KEEPIDLE, KEEPALIVE_SECONDS);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));

    struct tcp_client *client = xcalloc(1, sizeof *client);
    client->server = server;
    client->state = xcalloc(1, server->protocol->state_size);
    client->next = server->clients;
    server->clients = client;
    server->health->clients++;
    memcpy(client->name, name, sizeof name);
    ev_io_init(&client->readable, on_readable, fd, EV_READ);
    ev_io_init(&client->writable, on_writable, fd, EV_WRITE);
    client->readable.data = client;
    set_new(client, true);
    log_client(server, &server->visits, SEVERITY_INFO, name, "joined");
}

struct tcp_server *tcp_server_open(struct live *live, const struct tcp_protocol *protocol,
                                   const struct endpoint *endpoint, struct bus *bus, struct problem *problem)
{
    struct endpoint bound = *endpoint;
    int fd = listener_open(&bound, problem);
    if (fd < 0)
        return NULL;

    struct tcp_server *server = xcalloc(1, sizeof *server);
    *server = (struct tcp_server){
        .live = live,
        .protocol = protocol,
        .bus = bus,
        .health = bus_health(bus),
        .acceptor = {.accepted = on_accepted, .context = server},
        .tap = {.frame = on_frame, .context = server},
        .flusher = {.flush = flush, .context = server},
    };
    acceptor_start(&server->acceptor, live, fd);
    bus_add_tap(bus, &server->tap);
    live_add_flusher(live, &server->flusher);
    endpoint_format(&bound, server->health->listen, sizeof server->health->listen);
    report(rig_reporter(live_rig(live)), SEVERITY_INFO, "%s: %s on %s%s", bus_name(bus), protocol->name,
           server->health->listen,
           endpoint_is_loopback(&bound) ? "" : " (anyone who can reach this port can send frames)");
    return server;
}

void tcp_server_close(void *link)
{
    struct tcp_server *server = link;
    flush(server);
    for (struct tcp_client *client = server->clients, *next; client; client = next) {
        next = client->next;
        remove_client(client);
    }
    live_remove_flusher(server->live, &server->flusher);
    bus_remove_tap(server->bus, &server->tap);
    acceptor_stop(&server->acceptor);
    server->health->listen[0] = '\0';
    free(server);
}
