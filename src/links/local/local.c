#include "links/local/local.h"

#include <errno.h>
#include <ev.h>
#include <linux/sockios.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "links/local/connection.h"
#include "links/local/hub.h"
#include "links/local/server.h"
#include "rig/violations.h"
#include "rig/wire_queue.h"

enum {
    /* How much one socket may send before the others and the rig's timers have their turn. */
    READ_MAX = 64,
    /* More than a socket holds, so that on virtual time one drain takes all that a program has sent. */
    READ_MAX_BY_HAND = 1024,
    ACCEPT_MAX = 64,
};

struct local {
    struct local_hub hub;
    struct live *live;
    struct local_server server;
    int epoll;
    ev_io ready;
    struct flusher flusher;
    bool is_by_hand;
    bool may_accept;
    uint64_t generation;
    struct throttle warnings;

    bool is_slot_used[LOCAL_SOCKETS_MAX];
    size_t last_slot;
    uint64_t packet_memory; /* what one frame takes in a socket; 0 until it is measured */
};

/* A delay of this process can make one reading wrong, so a change counts only if a second reading agrees. */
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
        local_hub_publish(&local->hub, local->server.table);
    for (size_t i = 0; i < local->hub.connection_count; i++)
        local_connection_check_interface(local->hub.connections[i]);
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
    size_t most = local->is_by_hand ? READ_MAX_BY_HAND : READ_MAX;
    if (connection->bcm || connection->is_muted)
        return (unsigned)most;
    return (unsigned)min_size(most, local_hub_room(&local->hub, connection->slot_number));
}

/* epoll always reports a hang-up, so a socket that is held back is watched only for edges. */
static void watch(struct local *local, struct local_connection *connection)
{
    uint32_t events = allowance(local, connection) ? EPOLLIN : EPOLLET;
    if (!local->is_by_hand && byte_queue_length(&connection->backlog))
        events |= EPOLLOUT;
    if (events != connection->watched)
        epoll_ctl(local->epoll, EPOLL_CTL_MOD, connection->fd, &(struct epoll_event){events, {connection}});
    connection->watched = events;
}

/*
 * Slots are used in turn, so that a frame that is still on the wire is not taken for one of the next socket.
 */
static int add_connection(struct local *local, int fd, const struct local_name *name)
{
    struct rig *rig = local->hub.rig;
    if (local->hub.connection_count == LOCAL_SOCKETS_MAX) {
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

    if (!local->is_by_hand)
        follow_wall_clock(local);
    local_hub_add(&local->hub, connection);
    table->keys[local->last_slot] = local_name_key(name);
    table->socket_count = (uint32_t)local->hub.connection_count;
    return 0;
}

static void remove_connection(struct local *local, struct local_connection *connection)
{
    ARRAY_REMOVE(local->hub.connections, local->hub.connection_count, connection);
    local->is_slot_used[connection->slot_number] = false;
    local->server.table->socket_count = (uint32_t)local->hub.connection_count;
    /* A child that is about to exec may still hold a copy, so closing would not take it out of the set. */
    epoll_ctl(local->epoll, EPOLL_CTL_DEL, connection->fd, NULL);
    local_connection_free(connection);
}

static bool read_connections(struct local *local)
{
    bool any = false;
    for (size_t i = 0; i < local->hub.connection_count; i++) {
        struct local_connection *connection = local->hub.connections[i];
        if (!connection->is_readable)
            continue;
        connection->is_readable = false;
        rig_set_batch(local->hub.rig, local->is_by_hand);
        int count = local_connection_read(connection, allowance(local, connection));
        rig_set_batch(local->hub.rig, false);
        any |= count != 0;
        if (count < 0) {
            local->server.table->keys[connection->slot_number] = 0;
            remove_connection(local, connection);
            i--;
        }
    }
    return any;
}

/*
 * Frees the slots of sockets that were closed since the last poll, perhaps just before this one was opened.
 */
static void make_room(struct local *local)
{
    if (local->hub.connection_count < LOCAL_SOCKETS_MAX)
        return;
    for (size_t i = 0; i < local->hub.connection_count; i++)
        local->hub.connections[i]->is_readable = local_connection_is_closed(local->hub.connections[i]);
    read_connections(local);
}

static bool accept_one(struct local *local)
{
    struct local_name name = {0};
    socklen_t size = sizeof name;
    int fd = accept4(local->server.fd, (struct sockaddr *)&name, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        /* With no descriptor to spare, it tries again whenever the daemon wakes. */
        local->may_accept = errno != EAGAIN;
        return false;
    }
    make_room(local);
    bool is_socket = local_name_is_valid(&name, size);
    int error = local_server_make_table(&local->server);
    if (!error) {
        local->server.table->is_instant = !local->is_by_hand;
        local_hub_publish(&local->hub, local->server.table);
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

bool local_drain(struct local *local)
{
    struct epoll_event events[LOCAL_SOCKETS_MAX + 1];
    for (size_t i = 0; local->is_by_hand && i < local->hub.connection_count; i++)
        watch(local, local->hub.connections[i]);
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
    for (size_t i = 0; i < local->hub.connection_count; i++)
        local->hub.connections[i]->is_muted |= local_connection_is_closed(local->hub.connections[i]);
    for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++)
        if (!local->is_slot_used[slot])
            local->hub.frames_on_way[slot] = 0;
}

void local_release_senders(struct local *local)
{
    for (size_t i = 0; i < local->hub.connection_count; i++)
        local_connection_confirm(local->hub.connections[i]);
}

/* The kernel tells how much memory a socket's unread packets take, and not how many they are. */
static uint64_t unread_memory(int fd)
{
    int size = 0;
    return ioctl(fd, SIOCOUTQ, &size) == 0 && size > 0 ? (uint64_t)size : 0;
}

static uint64_t measure_packet_memory(void)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return 0;
    send(ends[0], &(struct local_frame_packet){0}, sizeof(struct local_frame_packet), MSG_DONTWAIT);
    uint64_t memory = unread_memory(ends[0]);
    close(ends[0]);
    close(ends[1]);
    return memory;
}

struct local_activity local_activity(struct local *local, bool (*is_of_program)(int fd))
{
    struct local_activity activity = {0};
    if (!local->packet_memory)
        local->packet_memory = measure_packet_memory();
    for (size_t i = 0; i < local->hub.connection_count; i++) {
        struct local_connection *connection = local->hub.connections[i];
        if (connection->owner == OWNER_UNKNOWN)
            connection->owner = is_of_program(connection->fd) ? OWNER_PROGRAM : OWNER_OTHER;
        if (connection->owner != OWNER_PROGRAM || connection->is_muted)
            continue;
        uint64_t unread = unread_memory(connection->fd);
        activity.progress +=
            connection->packets_read + connection->packets_written * local->packet_memory - unread;
        activity.frames_wait |= unread > 0;
    }
    return activity;
}

enum local_last_frames local_last_frames(const struct local *local)
{
    for (size_t i = 0; i < local->hub.connection_count; i++)
        if (local_connection_is_closed(local->hub.connections[i]))
            return LAST_FRAMES_WAIT;
    enum local_last_frames state = LAST_FRAMES_SEEN;
    for (size_t slot = 0; slot < LOCAL_SOCKETS_MAX; slot++) {
        if (local->is_slot_used[slot] || !local->hub.frames_on_way[slot])
            continue;
        if (local_hub_room(&local->hub, slot) < WIRE_CLIENT_QUEUE_MAX)
            return LAST_FRAMES_WAIT;
        state = LAST_FRAMES_UNSEEN;
    }
    return state;
}

bool local_holds_back(const struct local *local)
{
    for (size_t i = 0; i < local->hub.connection_count; i++)
        if (!allowance(local, local->hub.connections[i]))
            return true;
    return false;
}

bool local_feed(struct local *local)
{
    for (size_t i = 0; i < local->hub.connection_count; i++)
        if (local_connection_write(local->hub.connections[i]))
            return true;
    return false;
}

bool local_has_burst(const struct local *local)
{
    for (size_t i = 0; i < local->hub.connection_count; i++)
        if (byte_queue_length(&local->hub.connections[i]->backlog) >=
            2 * sizeof(struct local_header) + sizeof(struct can_frame))
            return true;
    return false;
}

void local_set_epoch(struct local *local, nanos epoch)
{
    local->hub.epoch = epoch;
}

void local_step_by_hand(struct local *local)
{
    local->is_by_hand = true;
    ev_io_stop(live_loop(local->live), &local->ready);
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
    if (local->hub.connection_count)
        follow_wall_clock(local);
    for (size_t i = 0; i < local->hub.connection_count; i++) {
        struct local_connection *connection = local->hub.connections[i];
        local_connection_write(connection);
        watch(local, connection);
    }
    local_release_senders(local);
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
    local->hub.rig = live_rig(live);
    local->live = live;
    local->server.fd = -1;
    local->epoll = epoll;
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
    local_hub_forget_bus(&local->hub, bus);
    publish_interfaces(local);
}

/* The keys stay in the table, so that the programs can still read what they have been sent. */
static void close_link(void *link)
{
    struct local *local = link;
    while (local->hub.connection_count)
        remove_connection(local, local->hub.connections[0]);
    local_hub_close(&local->hub);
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
