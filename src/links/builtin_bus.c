#include "links/builtin_bus.h"

#include <errno.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "can/slcan.h"
#include "rig/bus.h"

enum {
    READ_MAX = 1024, /* from one client in one turn of the loop, so that a flood holds up no one */
    OUTPUT_SIZE = 64 * 1024,
    OUTPUT_BULK = 48 * 1024, /* beyond this, only answers, boot-ups and EMCYs still find room */
    KEEPALIVE_SECONDS = 60,
    LOG_BURST = 10,
};

#define LOG_INTERVAL (10 * SECOND)

struct client {
    struct builtin_bus *builtin;
    struct client *next;
    char name[ENDPOINT_TEXT_SIZE];
    struct slcan slcan;
    ev_io readable;
    ev_io writable;   /* active while the kernel takes no more */
    bool newcomer;    /* it has yet to open its channel */
    bool owed_ack;    /* it has sent something since we last did */
    bool gone;        /* it takes no output, but what it sent before it left is still to be read */
    bool lost_latest; /* it lost the frame before this one */
    uint64_t lost;    /* since it last kept up */
    size_t pending;
    char output[OUTPUT_SIZE];
};

struct builtin_bus {
    struct live *live;
    struct bus *bus;
    struct bus_health *health;
    struct acceptor acceptor;
    struct tap tap;
    struct flusher flusher;
    struct client *clients;
    struct throttle visits;
    struct throttle refusals;
    struct throttle losses;
};

static void say(struct builtin_bus *builtin, struct throttle *throttle, enum severity severity,
                const char *client, const char *what, const char *detail)
{
    struct rig *rig = live_rig(builtin->live);
    if (!throttle_pass(throttle, rig_now(rig), LOG_BURST, LOG_INTERVAL))
        return;
    if (throttle->held_back)
        report(rig_reporter(rig), severity, "%s: %lu more lines about clients were left out",
               bus_name(builtin->bus), throttle->held_back);
    throttle->held_back = 0;
    report(rig_reporter(rig), severity, "%s: client %s %s%s", bus_name(builtin->bus), client, what, detail);
}

static void tell_losses(struct client *client)
{
    if (!client->lost)
        return;
    char *count = xasprintf("%" PRIu64 " frames", client->lost);
    say(client->builtin, &client->builtin->losses, SEVERITY_NOTICE, client->name, "lost ", count);
    free(count);
    client->lost = 0;
}

static void set_tcp_option(int fd, int option, int value)
{
    setsockopt(fd, IPPROTO_TCP, option, &value, sizeof value);
}

static void write_output(struct client *client)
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
        ev_io_start(live_loop(client->builtin->live), &client->writable);
}

/* The whole line or none of it, so that no more than `limit` bytes wait. */
static bool add_output(struct client *client, const char *line, size_t length, size_t limit)
{
    if (client->pending + length > limit)
        write_output(client);
    if (client->pending + length > limit)
        return false;
    memcpy(client->output + client->pending, line, length);
    client->pending += length;
    return true;
}

static size_t room_for(const struct client *client, enum traffic traffic)
{
    if (traffic == TRAFFIC_PAIR_SECOND)
        return client->lost_latest ? 0 : OUTPUT_SIZE;
    return traffic == TRAFFIC_SERVICE ? OUTPUT_SIZE : OUTPUT_BULK;
}

static void lose_frame(struct client *client)
{
    client->slcan.overrun = true;
    client->builtin->health->dropped_clients++;
    if (!client->lost++)
        say(client->builtin, &client->builtin->losses, SEVERITY_WARNING, client->name,
            "reads too slowly and loses frames", "; other clients are not affected");
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct builtin_bus *builtin = context;
    for (struct client *client = builtin->clients; client; client = client->next) {
        if (client == event->source || client->slcan.channel == SLCAN_CLOSED || client->gone)
            continue;
        char line[SLCAN_TEXT_MAX];
        size_t length = slcan_format(event->frame, line);
        if (client->slcan.stamped)
            length = slcan_stamp(line, length, event->time);
        client->lost_latest = !add_output(client, line, length, room_for(client, event->traffic));
        if (client->lost_latest)
            lose_frame(client);
    }
}

static void flush(void *context)
{
    struct builtin_bus *builtin = context;
    for (struct client *client = builtin->clients; client; client = client->next) {
        write_output(client);
        /*
         * A client with Nagle's algorithm holds its next frame until this one is acknowledged, which TCP puts
         * off for 40 ms unless there is an answer to carry it.
         */
        if (client->owed_ack)
            set_tcp_option(client->readable.fd, TCP_QUICKACK, 1);
        client->owed_ack = false;
        if (!client->pending)
            tell_losses(client);
    }
}

static void remove_client(struct client *client)
{
    struct builtin_bus *builtin = client->builtin;
    struct client **link = &builtin->clients;
    while (*link != client)
        link = &(*link)->next;
    *link = client->next;
    builtin->health->clients--;
    tell_losses(client);
    ev_io_stop(live_loop(builtin->live), &client->readable);
    ev_io_stop(live_loop(builtin->live), &client->writable);
    close(client->readable.fd);
    free(client);
}

/* False if the client is to be dropped. */
static bool act(struct client *client, nanos now, const struct slcan_event *event)
{
    struct builtin_bus *builtin = client->builtin;
    switch (event->kind) {
    case SLCAN_NOTHING:
        break;
    case SLCAN_FRAME:
        bus_receive(builtin->bus, now, &event->frame, client);
        break;
    case SLCAN_REFUSED:
        say(builtin, &builtin->refusals, SEVERITY_WARNING, client->name, "sent a bad line: ", event->reason);
        /* fall through */
    case SLCAN_DONE:
        add_output(client, event->reply, strlen(event->reply), OUTPUT_SIZE);
        break;
    case SLCAN_FOREIGN:
        say(builtin, &builtin->refusals, SEVERITY_WARNING, client->name,
            "was dropped: this port is for SLCAN, and ", event->reason);
        return false;
    }
    return true;
}

/*
 * A program that opens two clients and sends on one expects the other to hear it, even if we wake only after
 * all that. So a newcomer is read before the others, but only as far as the command that opens its channel.
 */
static void set_newcomer(struct client *client, bool newcomer)
{
    struct ev_loop *loop = live_loop(client->builtin->live);
    client->newcomer = newcomer;
    ev_io_stop(loop, &client->readable);
    ev_set_priority(&client->readable, newcomer ? EV_MAXPRI : 0);
    ev_io_start(loop, &client->readable);
    if (newcomer)
        ev_feed_event(loop, &client->readable, EV_READ);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct client *client = watcher->data;
    struct builtin_bus *builtin = client->builtin;
    char input[READ_MAX];
    ssize_t size = recv(watcher->fd, input, sizeof input, client->newcomer ? MSG_PEEK : 0);
    if (size < 0 && errno == EAGAIN)
        return;
    nanos now = live_wake(builtin->live);
    if (size <= 0) {
        say(builtin, &builtin->visits, SEVERITY_INFO, client->name, "left", "");
        remove_client(client);
        return;
    }
    client->owed_ack = true;
    size_t used = 0;
    bool stays = true, opened = false;
    while (used < (size_t)size && !opened) {
        struct slcan_event event;
        used += slcan_read(&client->slcan, input + used, (size_t)size - used, &event);
        stays &= act(client, now, &event);
        opened = client->newcomer && client->slcan.channel != SLCAN_CLOSED;
    }
    if (client->newcomer)
        recv(watcher->fd, input, used, 0);
    if (!stays)
        remove_client(client);
    else if (opened)
        set_newcomer(client, false);
}

/* The flusher does the writing. */
static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    ev_io_stop(loop, watcher);
}

static void on_accepted(void *context, int fd, const struct endpoint *peer)
{
    struct builtin_bus *builtin = context;
    char name[ENDPOINT_TEXT_SIZE];
    endpoint_format(peer, name, sizeof name);
    live_wake(builtin->live);
    if (builtin->health->clients == CLIENTS_MAX) {
        say(builtin, &builtin->refusals, SEVERITY_WARNING, name,
            "was turned away: ", "the limit is 64 clients");
        close(fd);
        return;
    }
    set_tcp_option(fd, TCP_NODELAY, 1);
    /* A machine that was switched off must not hold a place for ever. */
    set_tcp_option(fd, TCP_KEEPIDLE, KEEPALIVE_SECONDS);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));

    struct client *client = xcalloc(1, sizeof *client);
    client->builtin = builtin;
    client->next = builtin->clients;
    builtin->clients = client;
    builtin->health->clients++;
    memcpy(client->name, name, sizeof name);
    ev_io_init(&client->readable, on_readable, fd, EV_READ);
    ev_io_init(&client->writable, on_writable, fd, EV_WRITE);
    client->readable.data = client;
    set_newcomer(client, true);
    say(builtin, &builtin->visits, SEVERITY_INFO, name, "joined", "");
}

struct builtin_bus *builtin_bus_open(struct live *live, struct bus *bus, const struct endpoint *endpoint,
                                     struct problem *problem)
{
    struct endpoint bound = *endpoint;
    int fd = listener_open(&bound, problem);
    if (fd < 0)
        return NULL;

    struct builtin_bus *builtin = xcalloc(1, sizeof *builtin);
    *builtin = (struct builtin_bus){
        .live = live,
        .bus = bus,
        .health = bus_health(bus),
        .acceptor = {.accepted = on_accepted, .context = builtin},
        .tap = {.frame = on_frame, .context = builtin},
        .flusher = {.flush = flush, .context = builtin},
    };
    acceptor_start(&builtin->acceptor, live, fd);
    bus_add_tap(bus, &builtin->tap);
    live_add_flusher(live, &builtin->flusher);
    endpoint_format(&bound, builtin->health->listen, sizeof builtin->health->listen);
    report(rig_reporter(live_rig(live)), SEVERITY_INFO, "%s: SLCAN on %s%s", bus_name(bus),
           builtin->health->listen,
           endpoint_is_loopback(&bound) ? "" : " (anyone who can reach this port can send frames)");
    return builtin;
}

void builtin_bus_close(struct builtin_bus *builtin)
{
    if (!builtin)
        return;
    flush(builtin);
    for (struct client *client = builtin->clients, *next; client; client = next) {
        next = client->next;
        remove_client(client);
    }
    live_remove_flusher(builtin->live, &builtin->flusher);
    bus_remove_tap(builtin->bus, &builtin->tap);
    acceptor_stop(&builtin->acceptor);
    builtin->health->listen[0] = '\0';
    free(builtin);
}
