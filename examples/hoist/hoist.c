/*
 * A small hoist controller on plain SocketCAN. It knows nothing of encsim; docs/tutorial.md tests it.
 *
 *     cc -o hoist hoist.c
 *     cc -o hoist-blind -DBLIND_SPOT hoist.c     (this one never compares the encoder's two channels)
 *     ./hoist can0
 *
 * It configures a WV58MR, which is the nodes 1 and 2, and lifts the load by ten turns of the drum. At any
 * sign of an encoder fault, it stops permanently. It is an example, and not a safety program.
 *
 * Every 10 ms it sends 205h to the drive. Bit 0 of byte 0 is "run", byte 1 tells why it has stopped, and
 * bytes 2 and 3 are the speed in 0.1 rpm. The limit switch sends 305h, with bit 0 of byte 0 for "hit".
 */
#include <linux/can.h>
#include <net/if.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum {
    CHANNELS = 2,
    COUNTS_PER_TURN = 16384,
    TARGET = 10 * COUNTS_PER_TURN,
    TOP_SPEED = 1200,                         /* in 0.1 rpm */
    DISAGREEMENT_MAX = COUNTS_PER_TURN / 120, /* 3 degrees */

    /* In milliseconds. */
    CYCLE = 10,
    POWER_UP_DELAY = 100,
    BOOT_TIMEOUT = 1000,
    SDO_TIMEOUT = 200,
    HEARTBEAT_PERIOD = 25, /* the SRDOs have this period too */
    SILENCE_MAX = 70,
};

/* A node's frames have these ids, plus its own id; those of its SRDO, plus twice its id. */
enum {
    ID_NMT = 0x000,
    ID_EMCY = 0x080,
    ID_SRDO_PLAIN = 0x0FF,
    ID_SRDO_INVERTED = 0x100,
    ID_DRIVE = 0x205,
    ID_LIMIT_SWITCH = 0x305,
    ID_SDO_REPLY = 0x580,
    ID_SDO_REQUEST = 0x600,
    ID_HEARTBEAT = 0x700,
};

enum stop_reason {
    RUNNING,
    NOT_CONFIGURED,
    EMERGENCY,
    NO_HEARTBEAT,
    NO_POSITION,
    BAD_SRDO,
    CHANNELS_DISAGREE,
    LIMIT_SWITCH,
};

struct channel {
    int64_t heartbeat_at;
    int64_t position_at;
    uint32_t plain; /* the first half of an SRDO */
    bool awaits_inverted;
    int32_t position;
    bool is_fresh; /* the position has not been compared yet */
};

struct hoist {
    int can;
    enum stop_reason reason;
    struct channel channels[CHANNELS];
};

static int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* `data` goes out low byte first. A frame that the bus does not take is lost; the time-outs notice that. */
static void transmit(const struct hoist *hoist, canid_t id, uint8_t length, uint64_t data)
{
    struct can_frame frame = {.can_id = id, .can_dlc = length};
    for (int i = 0; i < length; i++)
        frame.data[i] = (uint8_t)(data >> 8 * i);
    if (write(hoist->can, &frame, sizeof frame) < 0)
        perror("hoist: cannot send");
}

/* Returns false if no frame has come by the deadline. */
static bool receive(const struct hoist *hoist, int64_t deadline, struct can_frame *frame)
{
    int64_t left = deadline - milliseconds();
    if (poll(&(struct pollfd){hoist->can, POLLIN, 0}, 1, left > 0 ? (int)left : 0) <= 0)
        return false;
    if (read(hoist->can, frame, sizeof *frame) != sizeof *frame) {
        perror("hoist: cannot receive");
        exit(EXIT_FAILURE);
    }
    return true;
}

static bool await_frame(const struct hoist *hoist, canid_t id, int timeout, struct can_frame *frame)
{
    for (int64_t deadline = milliseconds() + timeout; receive(hoist, deadline, frame);)
        if (frame->can_id == id)
            return true;
    return false;
}

static bool sdo_write(const struct hoist *hoist, unsigned node, uint16_t index, uint8_t sub, unsigned size,
                      uint32_t value)
{
    struct can_frame reply;
    uint64_t command = 0x33 - 4 * size;
    transmit(hoist, ID_SDO_REQUEST + node, 8,
             command | (uint64_t)index << 8 | (uint64_t)sub << 24 | (uint64_t)value << 32);
    return await_frame(hoist, ID_SDO_REPLY + node, SDO_TIMEOUT, &reply) && reply.data[0] == 0x60;
}

static bool configure(const struct hoist *hoist, unsigned node)
{
    /* Of each node's two SRDOs, with their default parameters. */
    static const uint16_t signatures[CHANNELS][2] = {{0x250D, 0x1C7F}, {0x976C, 0x600B}};
    struct can_frame boot_up;
    transmit(hoist, ID_NMT, 2, 0x81 | node << 8); /* Reset Node */
    return await_frame(hoist, ID_HEARTBEAT + node, BOOT_TIMEOUT, &boot_up) &&
           sdo_write(hoist, node, 0x1017, 0, 2, HEARTBEAT_PERIOD) &&
           sdo_write(hoist, node, 0x13FF, 1, 2, signatures[node - 1][0]) &&
           sdo_write(hoist, node, 0x13FF, 2, 2, signatures[node - 1][1]) &&
           sdo_write(hoist, node, 0x13FE, 0, 1, 0xA5) &&     /* the safety configuration is valid */
           sdo_write(hoist, node, 0x1010, 1, 4, 0x65766173); /* "save" */
}

/* Only the first reason is kept. */
static void stop(struct hoist *hoist, enum stop_reason reason)
{
    if (hoist->reason == RUNNING)
        hoist->reason = reason;
}

/* An SRDO is a plain frame, and then the same bits inverted. */
static void take_srdo(struct hoist *hoist, struct channel *channel, const struct can_frame *frame,
                      bool is_inverted)
{
    uint32_t data = 0;
    for (int i = 0; i < 4; i++)
        data |= (uint32_t)frame->data[i] << 8 * i;
    if (frame->can_dlc != 4 || is_inverted != channel->awaits_inverted ||
        (is_inverted && ~data != channel->plain))
        stop(hoist, BAD_SRDO);
    channel->awaits_inverted = !is_inverted;
    if (is_inverted) {
        channel->position = (int32_t)channel->plain;
        channel->position_at = milliseconds();
        channel->is_fresh = true;
    } else {
        channel->plain = data;
    }
}

/* Both channels were started by one frame, so they sample at the same instants. */
static void compare_channels(struct hoist *hoist)
{
    struct channel *channels = hoist->channels;
    if (!channels[0].is_fresh || !channels[1].is_fresh)
        return;
    channels[0].is_fresh = channels[1].is_fresh = false;
#ifndef BLIND_SPOT
    if (llabs((int64_t)channels[0].position - channels[1].position) > DISAGREEMENT_MAX)
        stop(hoist, CHANNELS_DISAGREE);
#endif
}

static void take_frame(struct hoist *hoist, const struct can_frame *frame)
{
    canid_t id = frame->can_id;
    if (id == ID_LIMIT_SWITCH && frame->data[0] & 1)
        stop(hoist, LIMIT_SWITCH);
    for (unsigned node = 1; node <= CHANNELS; node++) {
        struct channel *channel = &hoist->channels[node - 1];
        if (id == ID_EMCY + node && (frame->data[0] || frame->data[1]))
            stop(hoist, EMERGENCY);
        if (id == ID_HEARTBEAT + node && frame->data[0] == 0x05) /* Operational */
            channel->heartbeat_at = milliseconds();
        if (id == ID_SRDO_PLAIN + 2 * node || id == ID_SRDO_INVERTED + 2 * node)
            take_srdo(hoist, channel, frame, id == ID_SRDO_INVERTED + 2 * node);
    }
    compare_channels(hoist);
}

static void check_silence(struct hoist *hoist)
{
    int64_t now = milliseconds();
    for (int i = 0; i < CHANNELS; i++) {
        if (now - hoist->channels[i].position_at > SILENCE_MAX)
            stop(hoist, NO_POSITION);
        if (now - hoist->channels[i].heartbeat_at > SILENCE_MAX)
            stop(hoist, NO_HEARTBEAT);
    }
}

/* The speed is proportional to the remaining distance, up to a limit. */
static void command_drive(const struct hoist *hoist)
{
    bool runs = hoist->reason == RUNNING;
    int64_t speed = runs ? ((int64_t)TARGET - hoist->channels[0].position) / 8 : 0;
    speed = speed > TOP_SPEED ? TOP_SPEED : speed < -TOP_SPEED ? -TOP_SPEED : speed;
    transmit(hoist, ID_DRIVE, 4,
             (uint64_t)runs | (uint64_t)hoist->reason << 8 | (uint64_t)(uint16_t)speed << 16);
}

int main(int argc, char *argv[])
{
    const char *interface = argc > 1 ? argv[1] : "can0";
    struct hoist hoist = {.can = socket(PF_CAN, SOCK_RAW, CAN_RAW)};
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    if (hoist.can < 0 || !address.can_ifindex ||
        bind(hoist.can, (struct sockaddr *)&address, sizeof address)) {
        perror(interface);
        return EXIT_FAILURE;
    }
    struct can_frame frame;
    for (int64_t ready = milliseconds() + POWER_UP_DELAY; receive(&hoist, ready, &frame);)
        continue;
    if (configure(&hoist, 1) && configure(&hoist, 2))
        transmit(&hoist, ID_NMT, 2, 0x01); /* Start, to all nodes */
    else
        stop(&hoist, NOT_CONFIGURED);

    int64_t deadline = milliseconds();
    for (int i = 0; i < CHANNELS; i++)
        hoist.channels[i].heartbeat_at = hoist.channels[i].position_at = deadline;
    for (;;) {
        for (deadline += CYCLE; receive(&hoist, deadline, &frame);)
            take_frame(&hoist, &frame);
        check_silence(&hoist);
        command_drive(&hoist);
    }
}
