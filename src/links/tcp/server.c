#include "links/tcp/server.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "links/link.h"
#include "links/tcp/output.h"
#include "rig/program_faults.h"

enum {
    READ_MAX = 1024,         /* from one client in one turn of the loop, so that a flood holds up no one */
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
    void *state;     /* the protocol's */
    struct bus *bus; /* NULL until it has chosen one */
    ev_io readable;
    bool is_new; /* it has yet to ask for frames */
    bool hears;
    bool dropped;
    bool lost_latest; /* it lost the frame before this one */
    uint64_t lost;    /* since it last kept up */
    struct tcp_output output;
};

struct tcp_server {
    struct live *live;
    const struct tcp_protocol *protocol;
    struct bus *bus; /* NULL if it offers all */
    char address[ENDPOINT_TEXT_SIZE];
    uint64_t generation; /* the rig's, when the buses' health was last written */
    struct acceptor acceptor;
    struct tap tap;
    struct flusher flusher;
    struct tcp_client *clients;
    unsigned client_count;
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
    const char *label = server->bus ? bus_name(server->bus) : server->protocol->name;
    if (throttle->held_back)
        report(rig_reporter(rig), severity, "%s: %lu more lines about clients were left out", label,
               throttle->held_back);
    throttle->held_back = 0;
    report(rig_reporter(rig), severity, "%s: client %s %s", label, client, text);
}

void tcp_client_warn(struct tcp_client *client, const char *format, ...)
{
    char text[LOG_TEXT_SIZE];
    FORMAT_ARGUMENTS(text, sizeof text, format);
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

static void show_health(struct tcp_server *server)
{
    const struct rig *rig = live_rig(server->live);
    server->generation = rig_generation(rig);
    for (size_t i = 0; i < rig_bus_count(rig); i++) {
        struct bus *bus = rig_bus(rig, i);
        unsigned count = 0;
        for (const struct tcp_client *client = server->clients; client; client = client->next)
            count += client->bus == bus;
        if (!server->bus || bus == server->bus)
            server->protocol->show_health(bus_health(bus), server->address, count);
    }
}

static size_t room_for(const struct tcp_client *client, enum traffic traffic)
{
    if (traffic == TRAFFIC_PAIR_SECOND)
        return client->lost_latest ? 0 : TCP_OUTPUT_SIZE;
    return traffic == TRAFFIC_SERVICE ? TCP_OUTPUT_SIZE : OUTPUT_BULK;
}

static void lose_frame(struct tcp_client *client)
{
    if (client->server->protocol->note_loss)
        client->server->protocol->note_loss(client->state);
    bus_health(client->bus)->dropped_clients++;
    if (!client->lost++)
        log_client(client->server, &client->server->losses, SEVERITY_WARNING, client->name,
                   "reads too slowly and loses frames; other clients are not affected");
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct tcp_server *server = context;
    if (!server->clients || program_is_cut_off(live_rig(server->live)))
        return;
    for (struct tcp_client *client = server->clients; client; client = client->next) {
        if (client == event->source || client->bus != event->bus || !client->hears ||
            client->output.has_ended)
            continue;
        char line[TCP_TEXT_MAX];
        size_t length = server->protocol->format(client->state, event->frame, event->time, line);
        client->lost_latest =
            !tcp_output_add(&client->output, line, length, room_for(client, event->traffic));
        if (client->lost_latest)
            lose_frame(client);
    }
}

static void flush(void *context)
{
    struct tcp_server *server = context;
    for (struct tcp_client *client = server->clients; client; client = client->next) {
        tcp_output_flush(&client->output);
        if (!byte_queue_length(&client->output.pending))
            log_losses(client);
        if (client->bus)
            link_pace_reader(server->live, &client->readable, client->bus, client);
    }
    if (server->generation != rig_generation(live_rig(server->live)))
        show_health(server);
}

static void remove_client(struct tcp_client *client)
{
    struct tcp_server *server = client->server;
    struct tcp_client **link = &server->clients;
    while (*link != client)
        link = &(*link)->next;
    *link = client->next;
    server->client_count--;
    if (client->bus)
        bus_forget_sender(client->bus, client);
    show_health(server);
    log_losses(client);
    ev_io_stop(live_loop(server->live), &client->readable);
    tcp_output_stop(&client->output);
    close(client->readable.fd);
    free(client->state);
    free(client);
}

struct bus *tcp_client_bus(const struct tcp_client *client)
{
    return client->bus;
}

struct live *tcp_client_live(const struct tcp_client *client)
{
    return client->server->live;
}

void tcp_client_set_bus(struct tcp_client *client, struct bus *bus)
{
    client->bus = bus;
    show_health(client->server);
}

void tcp_client_pause(struct tcp_client *client, nanos duration)
{
    tcp_output_pause(&client->output, duration);
}

void tcp_client_reply(struct tcp_client *client, const char *text)
{
    tcp_output_add(&client->output, text, strlen(text), TCP_OUTPUT_SIZE);
}

void tcp_client_transmit(struct tcp_client *client, const struct frame *frame)
{
    assert(client->bus);
    bus_receive(client->bus, rig_now(live_rig(client->server->live)), frame, client);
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
 * A program that opens two clients and sends on one expects the other to hear it, even if the daemon wakes
 * only after all that. So a new client is read before the others, but only as far as its request for frames.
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

static size_t room_on_bus(const struct tcp_client *client)
{
    return client->bus ? bus_room(client->bus, client) : SIZE_MAX;
}

static bool may_read_on(const struct tcp_client *client)
{
    return !client->dropped && !(client->is_new && client->hears) && room_on_bus(client);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct tcp_client *client = watcher->data;
    struct tcp_server *server = client->server;
    char input[READ_MAX];
    /* If reading may have to stop before the end, the unread bytes must stay in the socket. */
    bool peeks = client->is_new || room_on_bus(client) < sizeof input;
    ssize_t size = recv(watcher->fd, input, sizeof input, peeks ? MSG_PEEK : 0);
    if (size < 0 && errno == EAGAIN)
        return;
    live_wake(server->live);
    if (size <= 0) {
        log_client(server, &server->visits, SEVERITY_INFO, client->name, "left");
        remove_client(client);
        return;
    }
    tcp_output_note_input(&client->output);
    size_t used = 0;
    while (used < (size_t)size && may_read_on(client))
        used += server->protocol->read(client, client->state, input + used, (size_t)size - used);
    if (peeks)
        recv(watcher->fd, input, client->dropped ? (size_t)size : used, 0);
    if (client->dropped)
        remove_client(client);
    else if (client->is_new && client->hears)
        set_new(client, false);
}

static void on_accepted(void *context, int fd, const struct endpoint *peer)
{
    struct tcp_server *server = context;
    char name[ENDPOINT_TEXT_SIZE];
    endpoint_format(peer, name, sizeof name);
    live_wake(server->live);
    if (server->client_count == CLIENTS_MAX) {
        log_client(server, &server->refusals, SEVERITY_WARNING, name,
                   "was turned away: the limit is 64 clients");
        close(fd);
        return;
    }
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    /* A machine that was switched off must not count as a client for ever. */
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){KEEPALIVE_SECONDS}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));

    struct tcp_client *client = xcalloc(1, sizeof *client);
    client->server = server;
    client->state = xcalloc(1, server->protocol->state_size);
    client->next = server->clients;
    server->clients = client;
    server->client_count++;
    tcp_client_set_bus(client, server->bus);
    memcpy(client->name, name, sizeof name);
    ev_io_init(&client->readable, on_readable, fd, EV_READ);
    tcp_output_start(&client->output, live_loop(server->live), fd);
    if (server->protocol->greeting)
        tcp_client_reply(client, server->protocol->greeting);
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
        .acceptor = {.accepted = on_accepted, .context = server},
        .tap = {.frame = on_frame, .context = server},
        .flusher = {.flush = flush, .context = server},
    };
    acceptor_start(&server->acceptor, live, fd);
    if (bus)
        bus_add_tap(bus, &server->tap);
    else
        rig_add_tap(live_rig(live), &server->tap);
    live_add_flusher(live, &server->flusher);
    endpoint_format(&bound, server->address, sizeof server->address);
    show_health(server);
    report(rig_reporter(live_rig(live)), SEVERITY_INFO, "%s%s%s on %s%s", bus ? bus_name(bus) : "",
           bus ? ": " : "", protocol->name, server->address,
           endpoint_is_loopback(&bound) ? "" : " (anyone who can reach this port can send frames)");
    return server;
}

void tcp_server_forget_bus(void *link, struct bus *bus)
{
    struct tcp_server *server = link;
    for (struct tcp_client *client = server->clients, *next; client; client = next) {
        next = client->next;
        if (client->bus == bus) {
            tcp_client_warn(client, "was dropped: the reload replaces or removes the bus %s", bus_name(bus));
            remove_client(client);
        }
    }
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
    if (server->bus)
        bus_remove_tap(server->bus, &server->tap);
    else
        rig_remove_tap(live_rig(server->live), &server->tap);
    acceptor_stop(&server->acceptor);
    server->address[0] = '\0';
    show_health(server);
    free(server);
}
