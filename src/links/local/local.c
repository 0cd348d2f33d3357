#include "links/local/local.h"

#include <errno.h>
#include <ev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "links/local/connection.h"
#include "links/local/server.h"
#include "rig/bus.h"

enum {
    /* How much one socket may send before the others and the rig's timers have their turn. */
    READ_MAX = 64,
    /* More than a socket holds, so that on virtual time one drain takes all that a program has sent. */
    READ_MAX_BY_HAND = 1024,
    ACCEPT_MAX = 64,
};

struct local {
    struct local_hub hub; /* first, so that its callback finds the rest */
    struct live *live;
    struct local_server server;
    int epoll;
    ev_io ready;
    struct flusher flusher;
    struct tap tap;
    bool has_tap; /* from the first socket on */
    bool is_by_hand;
    bool may_accept;
    uint64_t generation;
    struct throttle warnings;

    struct local_connection *connections[LOCAL_SOCKETS_MAX]; /* the oldest first */
    size_t connection_count;
    bool is_slot_used[LOCAL_SOCKETS_MAX];
    size_t last_slot;

    /* Their addresses are the frames' sources: one for each slot with loopback, and one without. */
    char sources[LOCAL_SOCKETS_MAX][2];
    uint32_t frames_on_way[LOCAL_SOCKETS_MAX]; /* sent from each slot, and not yet seen on the bus */
    /* While bus_receive() has this frame, that is what the program wrote, unused bits included. */
    const struct frame *sending;
    const struct can_frame *as_written;
};

static void hand_out(struct local *local, struct bus *bus, nanos time, const struct can_frame *frame,
                     const void *source)
{
    size_t offset = (uintptr_t)source - (uintptr_t)local->sources;
    bool is_local = offset < sizeof local->sources;
    if (is_local && local->frames_on_way[offset / 2])
        local->frames_on_way[offset / 2]--;
    if (is_local && offset % 2)
        return;
    for (size_t i = 0; i < local->connection_count; i++) {
        struct local_connection *connection = local->connections[i];
        uint32_t flags = is_local ? MSG_DONTROUTE : 0;
        if (is_local && connection->slot_number == offset / 2)
            flags |= MSG_CONFIRM;
        local_connection_hear(connection, bus, time, frame, flags);
    }
}

static void on_frame(void *context, const struct bus_event *event)
{
    struct local *local = context;
    struct can_frame frame = {.can_id = event->frame->id, .len = event->frame->length};
    if (event->frame == local->sending)
        frame = *local->as_written;
    else if (!(frame.can_id & CAN_RTR_FLAG))
        memcpy(frame.data, event->frame->data, frame.len);
    hand_out(local, event->bus, event->time, &frame, event->source);
}

static void send_frame(struct local_hub *hub, size_t slot, const struct local_header *header,
                       const struct can_frame *written)
{
    struct local *local = (struct local *)hub;
    struct bus *bus = local_interfaces_bus(&hub->interfaces, header->ifindex);
    const void *source = &local->sources[slot][(header->flags & LOCAL_NO_LOOPBACK) != 0];
    if (!bus)
        return;
    local->frames_on_way[slot]++;
    /* An error frame is no traffic, but on vcan it reaches the other sockets, and tests rely on that. */
    if (written->can_id & CAN_ERR_FLAG) {
        hand_out(local, bus, rig_now(hub->rig), written, source);
        return;
    }
    uint32_t id_mask = written->can_id & CAN_EFF_FLAG ? CAN_EFF_MASK : CAN_SFF_MASK;
    struct frame frame = {.id = written->can_id & (CAN_EFF_FLAG | CAN_RTR_FLAG | id_mask),
                          .length = written->len};
    if (!(frame.id & FRAME_REMOTE))
        memcpy(frame.data, written->data, frame.length);
    local->sending = &frame;
    local->as_written = written;
    bus_receive(bus, rig_now(hub->rig), &frame, source);
    local->sending = NULL;
    local->as_written = NULL;
}

/* One reading may be off by the time that this process was held up, so only a step that lasts is followed. */
static void follow_wall_clock(struct local *local)
{
    nanos epoch = live_epoch(local->live);
    if (llabs(epoch - local->hub.epoch) > MILLISECOND &&
        (!local->hub.epoch || llabs(live_epoch(local->live) - epoch) < 100 * MICROSECOND))
        local->hub.epoch = epoch;
}

static void publish_interfaces(struct local *local)
{
    if (local->server.table)
        local_interfaces_publish(&local->hub.interfaces, local->hub.rig, local->server.table);
    for (size_t i = 0; i < local->connection_count; i++)
        local_connection_check_interface(local->connections[i]);
}

static void follow_rig(struct local *local)
{
    local->generation = rig_generation(local->hub.rig);
    local_interfaces_update(&local->hub.interfaces, local->hub.rig);
    publish_interfaces(local);
}

/* How many frames may be read from a socket. A sender that outruns the wire is held back. */
static unsigned allowance(const struct local *local, const struct local_connection *connection)
{
    size_t room = local->is_by_hand ? READ_MAX_BY_HAND : READ_MAX;
    size_t slot = connection->slot_number;
    if (!local->frames_on_way[slot] || connection->bcm || connection->is_muted)
        return (unsigned)room;
    for (size_t i = 0; i < rig_bus_count(local->hub.rig); i++)
        for (size_t k = 0; k < COUNT_OF(local->sources[slot]); k++)
            room = min_size(room, bus_room(rig_bus(local->hub.rig, i), &local->sources[slot][k]));
    return (unsigned)room;
}

/* epoll always reports a hang-up, so a socket that is held back is watched only for edges. */
static void watch(struct local *local, struct local_connection *connection)
{
    uint32_t events = allowance(local, connection) ? EPOLLIN : EPOLLET;
    if (!local->is_by_hand && !backlog_is_empty(&connection->backlog))
        events |= EPOLLOUT;
    if (events != connection->watched)
        epoll_ctl(local->epoll, EPOLL_CTL_MOD, connection->fd, &(struct epoll_event){events, {connection}});
    connection->watched = events;
}

/* Slots are used in turn, so that a frame that is still on the wire does not meet its slot's next user. */
static int add_connection(struct local *local, int fd, const struct local_name *name)
{
    struct rig *rig = local->hub.rig;
    if (local->connection_count == LOCAL_SOCKETS_MAX) {
        if (throttle_pass(&local->warnings, rig_now(rig), 1, 60 * SECOND))
            report(rig_reporter(rig), SEVERITY_WARNING,
                   "a program was refused a CAN socket: the limit is %d for all programs together",
                   LOCAL_SOCKETS_MAX);
        return ENFILE;
    }
    do
        local->last_slot = (local->last_slot + 1) % LOCAL_SOCKETS_MAX;
    while (local->is_slot_used[local->last_slot]);
    local->is_slot_used[local->last_slot] = true;

    struct local_table *table = local->server.table;
    struct local_connection *connection =
        local_connection_new(&local->hub, fd, name->protocol - '0', table, local->last_slot);
    connection->watched = EPOLLIN;
    epoll_ctl(local->epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {connection}});
    if (!local->has_tap)
        rig_add_tap(rig, &local->tap);
    local->has_tap = true;
    local->frames_on_way[local->last_slot] = 0;
    follow_wall_clock(local);
    local->connections[local->connection_count++] = connection;
    table->keys[local->last_slot] = local_name_key(name);
    table->socket_count = (uint32_t)local->connection_count;
    return 0;
}

static void remove_connection(struct local *local, struct local_connection *connection)
{
    ARRAY_REMOVE(local->connections, local->connection_count, connection);
    local->is_slot_used[connection->slot_number] = false;
    local->server.table->socket_count = (uint32_t)local->connection_count;
    /* A child that is about to exec may still hold a copy, so closing would not take it out of the set. */
    epoll_ctl(local->epoll, EPOLL_CTL_DEL, connection->fd, NULL);
    local_connection_free(connection);
}

static bool accept_one(struct local *local)
{
    struct local_name name;
    socklen_t size = sizeof name;
    int fd = accept4(local->server.fd, (struct sockaddr *)&name, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        /* With no descriptor to spare, it tries again whenever the daemon wakes. */
        local->may_accept = errno != EAGAIN;
        return false;
    }
    bool is_socket = local_name_is_valid(&name, size);
    int error = local_server_make_table(&local->server);
    if (!error) {
        local->server.table->is_instant = !local->is_by_hand;
        local_interfaces_publish(&local->hub.interfaces, local->hub.rig, local->server.table);
    }
    if (!error && is_socket)
        error = add_connection(local, fd, &name);
    else if (!error && size > sizeof name.family)
        error = EPROTO;
    local_server_greet(&local->server, fd, error);
    if (error || !is_socket)
        close(fd);
    return true;
}

static bool read_connections(struct local *local)
{
    bool any = false;
    for (size_t i = 0; i < local->connection_count; i++) {
        struct local_connection *connection = local->connections[i];
        if (!connection->is_readable)
            continue;
        connection->is_readable = false;
        int count = local_connection_read(connection, allowance(local, connection));
        any |= count != 0;
        if (count < 0) {
            local->server.table->keys[connection->slot_number] = 0;
            remove_connection(local, connection);
            i--;
        }
    }
    return any;
}

bool local_drain(struct local *local)
{
    struct epoll_event events[LOCAL_SOCKETS_MAX + 1];
    for (size_t i = 0; local->is_by_hand && i < local->connection_count; i++)
        watch(local, local->connections[i]);
    int count = epoll_wait(local->epoll, events, COUNT_OF(events), 0);
    if (count <= 0 && !local->may_accept)
        return false;
    live_wake(local->live);
    if (local->generation != rig_generation(local->hub.rig))
        follow_rig(local);
    for (int i = 0; i < count; i++) {
        struct local_connection *connection = events[i].data.ptr;
        if (connection)
            connection->is_readable = events[i].events & ~(uint32_t)EPOLLOUT;
        else
            local->may_accept = true;
    }
    /* Reading comes first, so that a new socket does not receive what was sent before it was made. */
    bool any = read_connections(local);
    for (int i = 0; i < ACCEPT_MAX && local->may_accept && accept_one(local); i++)
        any = true;
    return any;
}

void local_mute_closed(struct local *local)
{
    for (size_t i = 0; i < local->connection_count; i++)
        local->connections[i]->is_muted |= local_connection_is_closed(local->connections[i]);
    for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++)
        if (!local->is_slot_used[slot])
            local->frames_on_way[slot] = 0;
}

bool local_has_last_frames(const struct local *local)
{
    for (size_t i = 0; i < local->connection_count; i++)
        if (local_connection_is_closed(local->connections[i]))
            return true;
    for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++)
        if (!local->is_slot_used[slot] && local->frames_on_way[slot])
            return true;
    return false;
}

bool local_holds_back(const struct local *local)
{
    for (size_t i = 0; i < local->connection_count; i++)
        if (!allowance(local, local->connections[i]))
            return true;
    return false;
}

bool local_feed(struct local *local)
{
    for (size_t i = 0; i < local->connection_count; i++)
        if (local_connection_write(local->connections[i]))
            return true;
    return false;
}

void local_step_by_hand(struct local *local)
{
    local->is_by_hand = true;
    ev_io_stop(live_loop(local->live), &local->ready);
}

int local_descriptor(const struct local *local)
{
    return local->epoll;
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    local_drain(watcher->data);
}

static void flush(void *context)
{
    struct local *local = context;
    if (local->generation != rig_generation(local->hub.rig))
        follow_rig(local);
    if (local->is_by_hand)
        return;
    while (local->may_accept && accept_one(local))
        continue;
    if (local->connection_count)
        follow_wall_clock(local);
    for (size_t i = 0; i < local->connection_count; i++) {
        struct local_connection *connection = local->connections[i];
        local_connection_write(connection);
        watch(local, connection);
    }
    for (size_t i = 0; i < local->connection_count; i++)
        local_connection_confirm(local->connections[i]);
}

bool local_listen(struct local *local, const char *control_path, struct problem *problem)
{
    if (!local_server_open(&local->server, control_path, problem))
        return false;
    epoll_ctl(local->epoll, EPOLL_CTL_ADD, local->server.fd,
              &(struct epoll_event){EPOLLIN | EPOLLET, {NULL}});
    return true;
}

static bool is_always_wanted(struct link_plan plan)
{
    (void)plan;
    return true;
}

static void *open_link(struct live *live, struct link_plan plan, struct bus *bus, struct problem *problem)
{
    (void)plan, (void)bus;
    int epoll = epoll_create1(EPOLL_CLOEXEC);
    if (epoll < 0) {
        problem_set(problem, "cannot watch the sockets of local programs: %s", strerror(errno));
        return NULL;
    }
    struct local *local = xcalloc(1, sizeof *local);
    local->hub = (struct local_hub){.rig = live_rig(live), .send = send_frame};
    local->live = live;
    local->server.fd = -1;
    local->epoll = epoll;
    local->tap = (struct tap){.frame = on_frame, .context = local};
    local->flusher = (struct flusher){flush, local};
    follow_rig(local);
    ev_io_init(&local->ready, on_ready, epoll, EV_READ);
    local->ready.data = local;
    ev_io_start(live_loop(live), &local->ready);
    live_add_flusher(live, &local->flusher);
    return local;
}

static void forget_bus(void *link, struct bus *bus)
{
    struct local *local = link;
    local_interfaces_forget(&local->hub.interfaces, bus);
    publish_interfaces(local);
}

/* The keys stay in the table, so that the programs can still read what they have been sent. */
static void close_link(void *link)
{
    struct local *local = link;
    while (local->connection_count)
        remove_connection(local, local->connections[0]);
    for (size_t i = 0; i < rig_bus_count(local->hub.rig); i++)
        for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++)
            for (size_t k = 0; local->frames_on_way[slot] && k < COUNT_OF(local->sources[slot]); k++)
                bus_forget_sender(rig_bus(local->hub.rig, i), &local->sources[slot][k]);
    if (local->has_tap)
        rig_remove_tap(local->hub.rig, &local->tap);
    live_remove_flusher(local->live, &local->flusher);
    ev_io_stop(live_loop(local->live), &local->ready);
    local_server_close(&local->server);
    close(local->epoll);
    free(local);
}

const struct link_ops local_link = {
    .serves_all_buses = true,
    .is_wanted = is_always_wanted,
    .open = open_link,
    .forget_bus = forget_bus,
    .close = close_link,
};
