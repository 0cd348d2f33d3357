#include "links/tcp/slcan_link.h"

#include "can/slcan.h"
#include "links/tcp/server.h"

static size_t read_line(struct tcp_client *client, void *state, const char *bytes, size_t size)
{
    struct slcan *slcan = state;
    struct slcan_event event;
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

static const struct tcp_protocol protocol = {
    .name = "SLCAN",
    .state_size = sizeof(struct slcan),
    .read = read_line,
    .format = format_frame,
    .note_loss = note_loss,
};

static bool is_wanted(struct link_plan plan)
{
    return plan.bus->listens;
}

static bool is_same(struct link_plan before, struct link_plan after)
{
    return planned_bus_same_port(before.bus, after.bus);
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
