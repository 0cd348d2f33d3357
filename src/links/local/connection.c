#include "links/local/connection.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "rig/bus.h"

/*
 * The backlog evens out bursts and a busy host. A program that leaves its socket full for longer than this is
 * not reading, and loses the frames that do not fit, as it would in the kernel.
 */
#define BLOCKED_MAX (500 * MILLISECOND)

enum {
    READ_BATCH = 32,
    /* The kernel's usual SO_RCVBUF. A program that asks for less gets just that, and no backlog. */
    USUAL_RECEIVE_BUFFER = 212992,
};

static void count_drops(struct local_connection *connection, size_t count)
{
    connection->drops += (uint32_t)count;
    if (connection->last_bus)
        bus_health(connection->last_bus)->dropped_clients += count;
}

static void queue(struct local_connection *connection, int ifindex, nanos time, uint32_t flags,
                  const void *payload, size_t size)
{
    struct local_header header = {ifindex, flags, time + connection->hub->epoch, connection->drops, 0};
    if (!backlog_add(&connection->backlog, &header, payload, size))
        count_drops(connection, 1);
}

static void send_for_bcm(void *context, int ifindex, const struct can_frame *frame)
{
    struct local_connection *connection = context;
    if (!connection->is_muted)
        local_hub_send(connection->hub, connection->slot_number, &(struct local_header){.ifindex = ifindex},
                       frame);
}

static void tell_for_bcm(void *context, int ifindex, nanos time, const void *message, size_t size)
{
    queue(context, ifindex, time, 0, message, size);
}

struct local_connection *local_connection_new(struct local_hub *hub, int fd, int protocol,
                                              struct local_table *table, size_t slot_number)
{
    struct local_slot *slot = &table->slots[slot_number];
    memset(slot, 0, offsetof(struct local_slot, filters[0].items[1]));
    slot->filters[0].count = 1;

    struct local_connection *connection = xcalloc(1, sizeof *connection);
    *connection = (struct local_connection){
        .hub = hub, .fd = fd, .slot_number = slot_number, .slot = slot, .blocked_since = NEVER};
    if (protocol == CAN_BCM)
        connection->bcm = bcm_new(hub->rig, (struct bcm_owner){send_for_bcm, tell_for_bcm, connection});
    return connection;
}

void local_connection_free(struct local_connection *connection)
{
    close(connection->fd);
    bcm_free(connection->bcm);
    byte_queue_free(&connection->backlog);
    free(connection);
}

bool local_connection_is_closed(const struct local_connection *connection)
{
    return poll(&(struct pollfd){connection->fd, POLLRDHUP, 0}, 1, 0) == 1;
}

/* Carries out one packet from the program. Returns the result for a message to the broadcast manager. */
static int handle_packet(struct local_connection *connection, const void *packet, size_t size)
{
    struct local_frame_packet raw = {0};
    if (connection->is_muted)
        return -ENETDOWN;
    if (connection->bcm) {
        if (size < sizeof raw.header)
            return -EINVAL;
        memcpy(&raw.header, packet, sizeof raw.header);
        return bcm_request(connection->bcm, raw.header.ifindex, (const char *)packet + sizeof raw.header,
                           size - sizeof raw.header);
    }
    if (size == sizeof raw) {
        memcpy(&raw, packet, size);
    } else if (size == sizeof raw.frame) {
        /* The program has bypassed the library, as stdio does. */
        raw.header =
            (struct local_header){.ifindex = connection->slot->ifindex, .flags = connection->slot->options};
        memcpy(&raw.frame, packet, size);
    }
    if (!raw.header.ifindex || raw.frame.len > CAN_MAX_DLEN)
        return -EINVAL;
    local_hub_send(connection->hub, connection->slot_number, &raw.header, &raw.frame);
    return 0;
}

/* A program that closes its socket with frames unread causes ECONNRESET once. Its own frames follow. */
static bool may_read_on(void)
{
    return errno == EAGAIN || errno == EINTR || errno == ECONNRESET;
}

static int read_frames(struct local_connection *connection, unsigned most)
{
    struct local_frame_packet packets[READ_BATCH];
    struct iovec parts[READ_BATCH];
    struct mmsghdr messages[READ_BATCH];
    for (unsigned i = 0; i < most; i++) {
        parts[i] = (struct iovec){&packets[i], sizeof packets[i]};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    int count = recvmmsg(connection->fd, messages, most, MSG_DONTWAIT, NULL);
    if (count < 0 && errno == ECONNRESET)
        count = recvmmsg(connection->fd, messages, most, MSG_DONTWAIT, NULL);
    if (count < 0)
        return may_read_on() ? 0 : -1;
    for (int i = 0; i < count; i++) {
        if (!messages[i].msg_len)
            return -1;
        if (!(messages[i].msg_hdr.msg_flags & MSG_TRUNC))
            handle_packet(connection, &packets[i], messages[i].msg_len);
    }
    connection->unconfirmed += (uint32_t)count;
    return count;
}

static int read_request(struct local_connection *connection)
{
    unsigned char packet[sizeof(struct local_header) + LOCAL_PAYLOAD_MAX];
    union local_rights rights;
    struct msghdr message = {.msg_iov = &(struct iovec){packet, sizeof packet},
                             .msg_iovlen = 1,
                             .msg_control = &rights,
                             .msg_controllen = LOCAL_RIGHTS_SIZE};
    ssize_t size = recvmsg(connection->fd, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (size < 0)
        return may_read_on() ? 0 : -1;
    int32_t result = handle_packet(connection, packet, (size_t)size);
    int reply = local_attached_descriptor(&message);
    if (reply >= 0) {
        /* The answer to TX_READ is there to be read when the write() returns. */
        local_connection_write(connection);
        send(reply, &result, sizeof result, MSG_DONTWAIT | MSG_NOSIGNAL);
        close(reply);
    }
    connection->unconfirmed++;
    return size ? 1 : -1;
}

int local_connection_read(struct local_connection *connection, unsigned most)
{
    unsigned total = 0;
    while (total < most) {
        unsigned wanted = connection->bcm ? 1 : (unsigned)min_size(most - total, READ_BATCH);
        int count = connection->bcm ? read_request(connection) : read_frames(connection, wanted);
        if (count < 0)
            return -1;
        total += (unsigned)count;
        connection->packets_read += (unsigned)count;
        if ((unsigned)count < wanted)
            break;
    }
    return (int)total;
}

static void show_to_bcm(struct local_connection *connection, const struct bus *bus,
                        const struct can_frame *frame)
{
    const struct local_interfaces *interfaces = &connection->hub->interfaces;
    for (size_t i = 0; i < interfaces->count; i++) {
        const struct local_interface_entry *entry = &interfaces->entries[i];
        if (entry->bus == bus)
            bcm_hear(connection->bcm, entry->index, entry->index, frame);
        if (entry->bus == bus && !entry->is_alias)
            bcm_hear(connection->bcm, 0, entry->index, frame);
    }
}

static bool filter_matches(struct can_filter filter, canid_t id)
{
    canid_t mask = filter.can_mask;
    /* A filter with this bit in its mask is for error frames, and those match no other. */
    if ((mask | id) & CAN_ERR_FLAG)
        return (mask & id & CAN_ERR_FLAG) && (mask & id & CAN_ERR_MASK);
    if ((mask & CAN_EFF_FLAG) && !(filter.can_id & CAN_EFF_FLAG))
        mask &= CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG;
    bool is_inverted = filter.can_id & CAN_INV_FILTER;
    return ((id & mask) == (filter.can_id & mask)) != is_inverted;
}

/* Whether a CAN_RAW socket receives a frame with this id, by the kernel's rules. */
static bool passes_filters(const struct local_slot *slot, canid_t id)
{
    const struct local_filters *filters = &slot->filters[slot->filters_in_use & 1];
    size_t count = min_size(filters->count, LOCAL_FILTERS_MAX);
    size_t needed = slot->options & LOCAL_JOIN_FILTERS ? max_size(count, 1) : 1;
    size_t matched = (id & CAN_ERR_FLAG) && (id & slot->error_mask & CAN_ERR_MASK);
    for (size_t i = 0; i < count && matched < needed; i++)
        matched += filter_matches(filters->items[i], id);
    return matched >= needed;
}

void local_connection_hear(struct local_connection *connection, struct bus *bus, nanos time,
                           const struct can_frame *frame, uint32_t flags)
{
    uint32_t options = connection->slot->options;
    if (!(options & LOCAL_BOUND) ||
        ((flags & MSG_CONFIRM) && !connection->bcm && !(options & LOCAL_OWN_FRAMES)))
        return;
    const struct local_interfaces *interfaces = &connection->hub->interfaces;
    int ifindex = connection->slot->ifindex;
    if (ifindex && local_interfaces_bus(interfaces, ifindex) != bus)
        return;
    connection->last_bus = bus;
    if (connection->bcm)
        show_to_bcm(connection, bus, frame);
    else if (passes_filters(connection->slot, frame->can_id))
        queue(connection, ifindex ? ifindex : local_interfaces_index(interfaces, bus), time, flags, frame,
              sizeof *frame);
}

void local_connection_check_interface(struct local_connection *connection)
{
    int ifindex = connection->slot->ifindex;
    connection->last_bus = NULL;
    if (!ifindex || local_interfaces_bus(&connection->hub->interfaces, ifindex))
        return;
    connection->slot->options &= ~(uint32_t)LOCAL_BOUND;
    connection->slot->ifindex = 0;
    backlog_add(&connection->backlog, &(struct local_header){.error = ENODEV}, NULL, 0);
}

void local_connection_check_link(struct local_connection *connection)
{
    bool is_down = connection->hub->trouble == LOCAL_LINK_DOWN && connection->slot->ifindex;
    if (is_down && !connection->knows_link_is_down)
        backlog_add(&connection->backlog, &(struct local_header){.error = ENETDOWN}, NULL, 0);
    connection->knows_link_is_down = is_down;
}

/*
 * Returns whether the buffer is smaller than usual. In a Unix socket, the sender's buffer is what bounds it.
 */
static bool apply_receive_buffer(struct local_connection *connection)
{
    uint32_t wanted = connection->slot->receive_buffer;
    if (wanted != connection->receive_buffer) {
        int half = (int)(wanted / 2);
        setsockopt(connection->fd, SOL_SOCKET, SO_SNDBUF, &half, sizeof half);
        connection->receive_buffer = wanted;
    }
    return wanted && wanted < USUAL_RECEIVE_BUFFER;
}

bool local_connection_write(struct local_connection *connection)
{
    struct byte_queue *backlog = &connection->backlog;
    if (connection->hub->trouble)
        local_connection_check_link(connection); /* The socket may just have been bound. */
    if (!byte_queue_length(backlog))
        return false;
    nanos now = rig_now(connection->hub->rig);
    bool is_small = apply_receive_buffer(connection);
    size_t written = backlog_write(backlog, connection->fd);
    bool took_any = written > 0;
    connection->packets_written += written;
    if (!byte_queue_length(backlog))
        connection->blocked_since = NEVER;
    else if (took_any || connection->blocked_since == NEVER)
        connection->blocked_since = now;
    if (is_small || now > after(connection->blocked_since, BLOCKED_MAX))
        count_drops(connection, backlog_clear(backlog));
    return took_any;
}

void local_connection_confirm(struct local_connection *connection)
{
    struct local_slot *slot = connection->slot;
    if (!connection->unconfirmed)
        return;
    slot->taken += connection->unconfirmed;
    connection->unconfirmed = 0;
    slot->is_late = false;
    if (atomic_exchange(&slot->is_awaited, false))
        syscall(SYS_futex, &slot->taken, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}
