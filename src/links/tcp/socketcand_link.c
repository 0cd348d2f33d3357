/* The link that offers every bus by its name in socketcand's protocol, on one TCP port. */

#include <assert.h>
#include <stdio.h>

#include "base/strbuf.h"
#include "can/socketcand.h"
#include "links/link.h"
#include "links/tcp/server.h"

/* The first frames wait this long, since python-can fails unless the reply to `rawmode` comes alone. */
#define HANDSHAKE_PAUSE (100 * MILLISECOND)

static_assert((int)SOCKETCAND_TEXT_MAX <= (int)TCP_TEXT_MAX, "the server has room for a frame's message");

struct socketcand_client {
    struct socketcand session;
    nanos epoch; /* what turns a time of the rig into one since 1970 */
};

static void open_bus(struct tcp_client *client, const char *name)
{
    const struct rig *rig = live_rig(tcp_client_live(client));
    struct bus *bus = link_find_bus(rig, name);
    if (bus) {
        tcp_client_set_bus(client, bus);
        tcp_client_reply(client, SOCKETCAND_OK);
        return;
    }
    struct strbuf names = {0};
    for (size_t i = 0; i < rig_bus_count(rig); i++)
        strbuf_addf(&names, "%s%s", i ? ", " : "", bus_name(rig_bus(rig, i)));
    tcp_client_warn(client, "was dropped: there is no bus \"%.40s\"; this rig has %s", name,
                    strbuf_text(&names));
    strbuf_free(&names);
    tcp_client_reply(client, "< error could not open bus >");
    tcp_client_drop(client);
}

static size_t read_message(struct tcp_client *client, void *context, const char *bytes, size_t size)
{
    struct socketcand_client *state = context;
    struct socketcand_event event;
    bool was_raw = state->session.mode == SOCKETCAND_RAW;
    size_t used = socketcand_read(&state->session, bytes, size, &event);
    switch (event.kind) {
    case SOCKETCAND_NOTHING:
        break;
    case SOCKETCAND_OPEN:
        state->epoch = live_epoch(tcp_client_live(client));
        open_bus(client, event.text);
        break;
    case SOCKETCAND_FRAME:
        tcp_client_transmit(client, &event.frame);
        break;
    case SOCKETCAND_DONE:
        tcp_client_reply(client, event.text);
        tcp_client_set_hearing(client, state->session.mode == SOCKETCAND_RAW);
        if (!was_raw && state->session.mode == SOCKETCAND_RAW)
            tcp_client_pause(client, HANDSHAKE_PAUSE);
        break;
    case SOCKETCAND_REFUSED:
        /* It gets no reply, since a client takes "< error ... >" for an error frame. */
        tcp_client_warn(client, "sent a bad message: %s", event.text);
        break;
    case SOCKETCAND_FOREIGN:
        tcp_client_warn(client, "was dropped: this port is for socketcand, and %s", event.text);
        tcp_client_drop(client);
    }
    return used;
}

static size_t format_frame(const void *context, const struct frame *frame, nanos time,
                           char text[TCP_TEXT_MAX])
{
    const struct socketcand_client *state = context;
    return socketcand_format(frame, later(state->epoch + time, 0), text);
}

static void show_health(struct bus_health *health, const char *address, unsigned clients)
{
    snprintf(health->socketcand, sizeof health->socketcand, "%s", address);
    health->socketcand_clients = clients;
}

static const struct tcp_protocol protocol = {
    .name = "socketcand",
    .greeting = SOCKETCAND_GREETING,
    .state_size = sizeof(struct socketcand_client),
    .read = read_message,
    .format = format_frame,
    .show_health = show_health,
};

static bool is_wanted(struct link_plan plan)
{
    return options_active(&plan.plan->options, KEY_SOCKETCAND);
}

static const struct endpoint *endpoint_of(struct link_plan plan)
{
    return &plan.plan->socketcand;
}

static bool is_same(struct link_plan before, struct link_plan after)
{
    return endpoint_is_same(endpoint_of(before), endpoint_of(after));
}

static void *open_link(struct live *live, struct link_plan plan, struct bus *bus, struct problem *problem)
{
    return tcp_server_open(live, &protocol, endpoint_of(plan), bus, problem);
}

const struct link_ops socketcand_link = {
    .serves_all_buses = true,
    .is_wanted = is_wanted,
    .is_same = is_same,
    .endpoint = endpoint_of,
    .open = open_link,
    .forget_bus = tcp_server_forget_bus,
    .close = tcp_server_close,
};
