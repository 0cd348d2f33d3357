/*
 * What programs do to the daemon's end of their CAN sockets: the packets that they send, and the table that
 * they share with it. The input is a list of steps.
 */
#include <linux/can/raw.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "fuzz.h"
#include "links/local/connection.h"
#include "rig/bus.h"
#include "testbed.h"

enum {
    SOCKETS = 4,    /* the even ones are CAN_RAW, and the odd ones CAN_BCM */
    INTERFACES = 3, /* can0, and then vcan0 or the second bus, and one that may not exist */
    PACKET_MAX = sizeof(struct local_header) + LOCAL_PAYLOAD_MAX,
};

struct run {
    struct testbed bed;
    struct local_hub hub;
    struct bus *second_bus;
    int program_ends[SOCKETS];
    struct local_connection *connections[SOCKETS];
    size_t socket; /* the one that the present step is about */
    const uint8_t *input;
    size_t left;
};

static struct local_table table;

/* Zeros once the input is used up. */
static void take_bytes(struct run *run, void *bytes, size_t size)
{
    size_t count = min_size(size, run->left);
    memset(mempcpy(bytes, run->input, count), 0, size - count);
    run->input += count;
    run->left -= count;
}

static uint32_t take(struct run *run, size_t size)
{
    uint8_t bytes[4];
    take_bytes(run, bytes, size);
    return (uint32_t)le_get(bytes, size);
}

/* Mostly one of the first few, and else 0 or any number. */
static int32_t take_interface(struct run *run)
{
    uint32_t choice = take(run, 1);
    if (choice == UINT8_MAX)
        return (int32_t)take(run, 4);
    return choice & 0x80 ? 0 : LOCAL_FIRST_INDEX + (int32_t)(choice % INTERFACES);
}

static struct can_frame take_frame(struct run *run)
{
    struct can_frame frame = {.can_id = take(run, 4)};
    frame.len = (uint8_t)take(run, 1);
    take_bytes(run, frame.data, min_size(frame.len, sizeof frame.data));
    return frame;
}

static void open_socket(struct run *run)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0, "no sockets");
    run->program_ends[run->socket] = ends[0];
    run->connections[run->socket] =
        local_connection_new(&run->hub, ends[1], run->socket % 2 ? CAN_BCM : CAN_RAW, &table, run->socket);
    local_hub_add(&run->hub, run->connections[run->socket]);
    table.slots[run->socket].options = LOCAL_BOUND;
    table.slots[run->socket].ifindex = LOCAL_FIRST_INDEX;
}

static void close_socket(struct run *run)
{
    struct local_connection *connection = run->connections[run->socket];
    close(run->program_ends[run->socket]);
    /* If the program has left packets unread, the first read only takes the ECONNRESET. */
    local_connection_read(connection, 1);
    REQUIRE(local_connection_is_closed(connection) && local_connection_read(connection, 1) < 0,
            "a closed socket stays open");
    ARRAY_REMOVE(run->hub.connections, run->hub.connection_count, connection);
    local_connection_free(connection);
}

static void reopen_socket(struct run *run)
{
    close_socket(run);
    open_socket(run);
}

/* As the library does, it passes a descriptor for the result. A broadcast manager must always give one. */
static void send_packet(struct run *run, void *packet, size_t size)
{
    struct local_connection *connection = run->connections[run->socket];
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0, "no sockets");
    union local_rights rights;
    struct msghdr message = {.msg_iov = &(struct iovec){packet, size}, .msg_iovlen = 1};
    local_attach_descriptor(&message, &rights, ends[1]);
    REQUIRE(sendmsg(run->program_ends[run->socket], &message, 0) == (ssize_t)size, "%zu bytes", size);
    close(ends[1]);
    REQUIRE(local_connection_read(connection, 2) == 1, "a packet of %zu bytes was not taken", size);
    local_connection_confirm(connection);

    int32_t result = 0;
    if (connection->bcm)
        REQUIRE(recv(ends[0], &result, sizeof result, 0) == sizeof result && result < (int32_t)size,
                "the result %d for %zu bytes", result, size);
    REQUIRE(recv(ends[0], &result, sizeof result, 0) == 0, "the daemon has kept a descriptor");
    close(ends[0]);
}

/* An empty packet reads as the end of the connection, so there is at least one byte. */
static void send_anything(struct run *run)
{
    uint8_t packet[PACKET_MAX + 64];
    size_t size = take(run, 2) % sizeof packet + 1;
    take_bytes(run, packet, size);
    send_packet(run, packet, size);
}

static void send_frame(struct run *run)
{
    struct local_frame_packet packet = {.header.ifindex = take_interface(run)};
    packet.header.flags = take(run, 1);
    packet.frame = take_frame(run);
    send_packet(run, &packet, sizeof packet);
}

static struct bcm_timeval take_interval(struct run *run)
{
    long micros = take(run, 2);
    return (struct bcm_timeval){micros == UINT16_MAX ? (int32_t)take(run, 4) : 0, micros};
}

static void send_request(struct run *run)
{
    struct local_header header = {.ifindex = take_interface(run)};
    struct bcm_msg_head head;
    memset(&head, 0, sizeof head);
    head.opcode = take(run, 1);
    head.flags = take(run, 2);
    head.count = take(run, 1);
    head.ival1 = take_interval(run);
    head.ival2 = take_interval(run);
    head.can_id = take(run, 4);
    head.nframes = take(run, 2);
    uint8_t packet[PACKET_MAX];
    uint8_t *end = mempcpy(mempcpy(packet, &header, sizeof header), &head, sizeof head);
    for (size_t i = 0; i < min_size(head.nframes, LOCAL_BCM_FRAMES_MAX); i++) {
        struct can_frame frame = take_frame(run);
        end = mempcpy(end, &frame, sizeof frame);
    }
    send_packet(run, packet, (size_t)(end - packet));
}

static void write_options(struct run *run)
{
    struct local_slot *slot = &table.slots[run->socket];
    slot->ifindex = take_interface(run);
    slot->options = take(run, 2);
    slot->error_mask = take(run, 4);
    slot->receive_buffer = take(run, 4);
}

static void write_filters(struct run *run)
{
    struct local_slot *slot = &table.slots[run->socket];
    slot->filters_in_use = take(run, 1);
    struct local_filters *filters = &slot->filters[slot->filters_in_use & 1];
    filters->count = take(run, 2);
    take_bytes(run, filters->items, take(run, 1) % 8 * sizeof *filters->items);
}

static void require_frames(const uint8_t *payload, size_t size, bool is_manager)
{
    struct bcm_msg_head head;
    struct can_frame frame;
    if (is_manager) {
        memcpy(&head, payload, sizeof head);
        REQUIRE(size == sizeof head + head.nframes * sizeof frame, "%zu bytes for %u frames", size,
                head.nframes);
    } else {
        memcpy(&frame, payload, sizeof frame);
        REQUIRE(size == sizeof frame && frame.len <= CAN_MAX_DLEN, "%zu bytes, length %u", size, frame.len);
    }
}

static void receive(struct run *run)
{
    uint8_t packet[PACKET_MAX + 1];
    struct local_header header;
    local_connection_write(run->connections[run->socket]);
    for (ssize_t size; (size = recv(run->program_ends[run->socket], packet, sizeof packet, 0)) >= 0;) {
        REQUIRE((size_t)size >= sizeof header, "%zd bytes", size);
        memcpy(&header, packet, sizeof header);
        if (!header.error)
            require_frames(packet + sizeof header, (size_t)size - sizeof header, run->socket % 2);
    }
}

static void pass_time(struct run *run)
{
    testbed_run(&run->bed, (nanos)take(run, 2) * 100 * MICROSECOND, 32);
    for (size_t i = 0; i < SOCKETS; i++)
        local_connection_write(run->connections[i]);
}

static void switch_wire(struct run *run)
{
    bus_set_wire(run->bed.bus, take(run, 1) & 1);
}

/* A reload that adds a second bus, or takes it away. */
static void switch_second_bus(struct run *run)
{
    struct problem problem;
    if (run->second_bus) {
        local_hub_forget_bus(&run->hub, run->second_bus);
        for (size_t i = 0; i < SOCKETS; i++)
            local_connection_check_interface(run->connections[i]);
        rig_remove_bus(run->bed.rig, run->second_bus);
        run->second_bus = NULL;
    } else {
        run->second_bus = rig_add_bus(run->bed.rig, "second", 0, &problem);
    }
    local_interfaces_update(&run->hub.interfaces, run->bed.rig);
    local_hub_publish(&run->hub, &table);
    for (size_t i = 0; i < SOCKETS; i++)
        local_connection_check_interface(run->connections[i]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* The corpus depends on this order. */
    static void (*const steps[])(struct run *) = {
        send_anything, send_frame, send_request,  write_options, write_filters,
        receive,       pass_time,  reopen_socket, switch_wire,   switch_second_bus,
    };
    struct problem problem = {0};
    struct run run = {.input = data, .left = size};
    memset(table.slots, 0, SOCKETS * sizeof *table.slots);
    testbed_open(&run.bed);
    struct device_plan node = {.profile = shipped_profile("wv5800m"), .id = 1};
    REQUIRE(testbed_add(&run.bed, node, &problem), "%s", problem.text);
    rig_run(run.bed.rig, DEVICE_DEFAULT_BOOT_TIME);
    run.hub.rig = run.bed.rig;
    local_interfaces_update(&run.hub.interfaces, run.bed.rig);
    local_hub_publish(&run.hub, &table);
    for (run.socket = 0; run.socket < SOCKETS; run.socket++)
        open_socket(&run);

    while (run.left) {
        uint32_t choice = take(&run, 1);
        run.socket = choice / COUNT_OF(steps) % SOCKETS;
        steps[choice % COUNT_OF(steps)](&run);
    }

    for (run.socket = 0; run.socket < SOCKETS; run.socket++) {
        receive(&run);
        close_socket(&run);
    }
    local_hub_close(&run.hub);
    bus_set_wire(run.bed.bus, false);
    testbed_require_recovery(&run.bed);
    testbed_close(&run.bed);
    return 0;
}
