/* The built-in bus: SLCAN over TCP. Its clients hear each other, the nodes and the bus's other links. */

#include <stdio.h>

#include "can/bitrate.h"
#include "can/slcan.h"
#include "links/link.h"
#include "links/tcp/server.h"

static void check_bitrate(struct tcp_client *client, uint32_t bitrate)
{
    uint32_t bus = bus_bitrate(tcp_client_bus(client));
    if (bitrate && bus && !bitrate_is_same(bitrate, bus))
        tcp_client_warn(client,
                        "set the bit rate %g kbit/s, but the bus has %g kbit/s. It is served all the same, "
                        "but would not be on a real bus",
                        bitrate / 1e3, bus / 1e3);
}

static size_t read_line(struct tcp_client *client, void *state, const char *bytes, size_t size)
{
    struct slcan *slcan = state;
    struct slcan_event event;
    uint32_t bitrate = slcan->bitrate;
    size_t used = slcan_read(slcan, bytes, size, &event);
    switch (event.kind) {
    case SLCAN_NOTHING:
        break;
    case SLCAN_FRAME:
        tcp_client_transmit(client, &event.frame);
        break;
    case SLCAN_REFUSED:
        tcp_client_warn(client, "sent a bad line: %s", event.reason);
        /* fall through */
    case SLCAN_DONE:
        tcp_client_reply(client, event.reply);
        tcp_client_set_hearing(client, slcan->channel != SLCAN_CLOSED);
        if (slcan->bitrate != bitrate)
            check_bitrate(client, slcan->bitrate);
        break;
    case SLCAN_FOREIGN:
        tcp_client_warn(client, "was dropped: this port is for SLCAN, and %s", event.reason);
        tcp_client_drop(client);
    }
    return used;
}

static size_t format_frame(const void *state, const struct frame *frame, nanos time, char text[TCP_TEXT_MAX])
{
    const struct slcan *slcan = state;
    size_t length = slcan_format(frame, text);
    return slcan->stamped ? slcan_stamp(text, length, time) : length;
}

static void note_loss(void *state)
{
    struct slcan *slcan = state;
    slcan->overrun = true;
}

static void show_health(struct bus_health *health, const char *address, unsigned clients)
{
    snprintf(health->listen, sizeof health->listen, "%s", address);
    health->clients = clients;
}

static const struct tcp_protocol protocol = {
    .name = "SLCAN",
    .state_size = sizeof(struct slcan),
    .read = read_line,
    .format = format_frame,
    .note_loss = note_loss,
    .show_health = show_health,
};

static bool is_wanted(struct link_plan plan)
{
    return plan.bus->listens;
}

static bool is_same(struct link_plan before, struct link_plan after)
{
    return endpoint_is_same(&before.bus->endpoint, &after.bus->endpoint);
}

static const struct endpoint *endpoint_of(struct link_plan plan)
{
    return &plan.bus->endpoint;
}

static void *open_link(struct live *live, struct link_plan plan, struct bus *bus, struct problem *problem)
{
    return tcp_server_open(live, &protocol, endpoint_of(plan), bus, problem);
}

const struct link_ops slcan_link = {
    .is_wanted = is_wanted,
    .is_same = is_same,
    .endpoint = endpoint_of,
    .open = open_link,
    .close = tcp_server_close,
};
