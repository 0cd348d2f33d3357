/*
 * A small lift controller on plain SocketCAN. It knows nothing of encsim; docs/axis.md tests it.
 *
 *     cc -o lift lift.c
 *     ./lift can0
 *
 * Node 4 is a CiA 402 drive, node 1 an encoder on the same drum, and node 6 an I/O module. Output 1 opens the
 * brake, input 1 is the stop button, and the inputs 9 to 11 call the car to the three floors.
 *
 * It repeats its start-up until all nodes work. Then it homes the drive and serves the buttons. At any sign
 * of a fault, it closes the brake and stops permanently, while the drive continues to hold the car. It is an
 * example, and not a safety program. Every 10 ms it sends 1FFh: byte 0 tells why it has stopped, and byte 1
 * is the floor at which the car stands.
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

enum {
    ENCODER = 1,
    DRIVE = 4,
    IO = 6,
    MASTER = 127,
    NODES = 3,

    /* A turn of the drum is 100 mm. */
    DRIVE_COUNTS = 10000,
    ENCODER_COUNTS = 4096,
    ENCODER_RANGE = 1 << 24,
    DISAGREEMENT_MAX = 200, /* in the drive's counts: 2 mm */

    /* In milliseconds. */
    CYCLE = 10,
    HEARTBEAT_PERIOD = 20,
    HEARTBEAT_TIMEOUT = 70,
    PDO_TIMEOUT = 35,
    SDO_TIMEOUT = 200,
    BOOT_TIMEOUT = 500,
    RETRY_PAUSE = 100,
    ANSWER_TIMEOUT = 200, /* for the drive to confirm a command */
    TRAVEL_TIMEOUT = 20000,
};

/* A node's frames have these ids, plus its own id. */
enum {
    ID_NMT = 0x000,
    ID_SYNC = 0x080,
    ID_EMCY = 0x080,
    ID_TPDO = 0x180,
    ID_RPDO = 0x200,
    ID_SDO_REPLY = 0x580,
    ID_SDO_REQUEST = 0x600,
    ID_HEARTBEAT = 0x700,
};

/* The drive's controlword, statusword and modes. */
enum {
    QUICK_STOP = 0x02,
    SHUTDOWN = 0x06,
    ENABLE = 0x0F,
    START = 0x1F,
    STATE_MASK = 0x6F,
    READY = 0x21,
    ENABLED = 0x27,
    REACHED = 1 << 10,
    LIMIT = 1 << 11,
    ACKNOWLEDGED = 1 << 12,
    HOMED = 1 << 12,
    MODE_ERROR = 1 << 13,
    PROFILE_POSITION = 1,
    HOMING = 6,
};

enum stop_reason {
    RUNNING,
    NOT_CONFIGURED,
    EMERGENCY,
    NODE_LOST,
    BAD_PDO,
    POSITIONS_DISAGREE,
    DRIVE_STOPPED,
    STOP_BUTTON,
};

#define PDO_OFF 0x80000000U
#define WATCH_MASTER (MASTER << 16 | 100)

struct setting {
    uint8_t node;
    uint16_t index;
    uint8_t sub;
    uint8_t size;
    uint32_t value;
};

/* The heartbeat comes first, so that a node that loses its settings also falls silent. */
static const struct setting settings[] = {
    {ENCODER, 0x1017, 0, 2, HEARTBEAT_PERIOD},
    {ENCODER, 0x1800, 2, 1, 1}, /* the position at each SYNC */
    {ENCODER, 0x1801, 1, 4, PDO_OFF | (0x280 + ENCODER)},

    {IO, 0x1017, 0, 2, HEARTBEAT_PERIOD},
    {IO, 0x1016, 1, 4, WATCH_MASTER}, /* without the master, the brake closes */
    {IO, 0x1800, 2, 1, 1},

    {DRIVE, 0x1017, 0, 2, HEARTBEAT_PERIOD},
    {DRIVE, 0x1016, 1, 4, WATCH_MASTER},
    {DRIVE, 0x6007, 0, 2, 3},     /* without the master, a quick stop */
    {DRIVE, 0x605A, 0, 2, 6},     /* after which it goes on holding the car */
    {DRIVE, 0x6065, 0, 4, 1000},  /* a following error of 10 mm is a fault */
    {DRIVE, 0x6081, 0, 4, 50000}, /* 0.5 m/s */
    {DRIVE, 0x6098, 0, 1, 17},    /* home is the edge of the lower limit switch */
    {DRIVE, 0x607C, 0, 4, 5000},  /* which is at 50 mm */
    {DRIVE, 0x6099, 2, 4, 5000},
    {DRIVE, 0x1400, 1, 4, PDO_OFF | (ID_RPDO + DRIVE)},
    {DRIVE, 0x1600, 0, 1, 0},
    {DRIVE, 0x1600, 2, 4, 0x607A0020}, /* after the controlword, the target and the mode */
    {DRIVE, 0x1600, 3, 4, 0x60600008},
    {DRIVE, 0x1600, 0, 1, 3},
    {DRIVE, 0x1400, 1, 4, ID_RPDO + DRIVE},
    {DRIVE, 0x1800, 1, 4, PDO_OFF | (ID_TPDO + DRIVE)},
    {DRIVE, 0x1800, 2, 1, 1},
    {DRIVE, 0x1A00, 0, 1, 0},
    {DRIVE, 0x1A00, 2, 4, 0x60640020}, /* after the statusword, the position and the mode */
    {DRIVE, 0x1A00, 3, 4, 0x60610008},
    {DRIVE, 0x1A00, 0, 1, 3},
    {DRIVE, 0x1800, 1, 4, ID_TPDO + DRIVE},
};

static const int32_t floors[] = {10000, 100000, 180000};

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

struct node {
    uint8_t id;
    uint16_t profile;
    uint8_t pdo_length;
    bool has_booted;
    int64_t heartbeat_at;
    int64_t pdo_at;
    uint64_t pdo;
    bool is_fresh; /* its PDO has come since the last SYNC */
};

struct lift {
    int can;
    int64_t next_cycle;
    enum stop_reason reason;
    bool is_started; /* the nodes have been started */
    bool is_enabled; /* the drive has been enabled; from then on, a stop is permanent */
    struct node encoder, drive, io;
    bool has_reply;
    uint64_t reply;
    canid_t reply_id;

    uint16_t control;
    uint8_t mode;
    int32_t target;
    uint8_t floor; /* from 1; 0 between the floors */

    /* The drive's position less the encoder's, in units of which a turn has DRIVE_COUNTS * ENCODER_COUNTS. */
    int64_t disagreement;
    bool has_compared;
    uint64_t compared_drive;
    uint64_t compared_encoder;
};

static int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* `data` goes out low byte first. A frame that the bus does not take is lost; the time-outs notice that. */
static void transmit(const struct lift *lift, canid_t id, uint8_t length, uint64_t data)
{
    struct can_frame frame = {.can_id = id, .can_dlc = length};
    for (int i = 0; i < length; i++)
        frame.data[i] = (uint8_t)(data >> 8 * i);
    send(lift->can, &frame, sizeof frame, MSG_DONTWAIT);
}

static void send_outputs(const struct lift *lift)
{
    bool runs = lift->reason == RUNNING;
    uint64_t control = runs ? lift->control : QUICK_STOP;
    transmit(lift, ID_RPDO + IO, 2, runs && lift->is_enabled);
    transmit(lift, ID_RPDO + DRIVE, 7,
             control | (uint64_t)(uint32_t)lift->target << 16 | (uint64_t)lift->mode << 48);
}

/* Only the first reason is kept. The brake does not wait for the next cycle. */
static void stop(struct lift *lift, enum stop_reason reason)
{
    if (lift->reason != RUNNING)
        return;
    lift->reason = reason;
    if (lift->is_started)
        send_outputs(lift);
}

static void take_frame_of(struct lift *lift, struct node *node, const struct can_frame *frame, uint64_t data)
{
    canid_t function = frame->can_id - node->id;
    if (function == ID_HEARTBEAT && !data) {
        if (node->has_booted)
            stop(lift, NODE_LOST);
        node->has_booted = true;
    } else if (function == ID_HEARTBEAT && data == 0x05) { /* Operational */
        node->heartbeat_at = milliseconds();
    } else if (function == ID_EMCY && (uint16_t)data && node->has_booted) {
        stop(lift, EMERGENCY);
    } else if (function == ID_TPDO && lift->is_started) {
        if (frame->can_dlc != node->pdo_length) {
            stop(lift, BAD_PDO);
            return;
        }
        node->pdo = data;
        node->pdo_at = milliseconds();
        node->is_fresh = true;
    }
}

static void take_frame(struct lift *lift, const struct can_frame *frame)
{
    uint64_t data = 0;
    for (int i = 0; i < frame->can_dlc; i++)
        data |= (uint64_t)frame->data[i] << 8 * i;
    take_frame_of(lift, &lift->encoder, frame, data);
    take_frame_of(lift, &lift->drive, frame, data);
    take_frame_of(lift, &lift->io, frame, data);
    /* A reply must name the object of the request, which `reply` holds until then. */
    if (frame->can_id == lift->reply_id && frame->can_dlc == 8 && !((data ^ lift->reply) & 0xFFFFFF00)) {
        lift->reply = data;
        lift->has_reply = true;
    }
}

static uint16_t statusword(const struct lift *lift)
{
    return (uint16_t)lift->drive.pdo;
}

/* Both were sampled at one SYNC. Only their changes count, so a wrap does no harm. Homing makes one jump. */
static void compare_positions(struct lift *lift)
{
    int32_t by_drive = (int32_t)((lift->drive.pdo >> 16) - (lift->compared_drive >> 16));
    int32_t by_encoder =
        (int32_t)((lift->encoder.pdo - lift->compared_encoder + ENCODER_RANGE / 2) % ENCODER_RANGE) -
        ENCODER_RANGE / 2;
    bool has_jumped = lift->mode == HOMING && lift->drive.pdo & ~lift->compared_drive & HOMED;
    if (lift->has_compared && !has_jumped)
        lift->disagreement += (int64_t)by_drive * ENCODER_COUNTS - (int64_t)by_encoder * DRIVE_COUNTS;
    lift->has_compared = true;
    lift->compared_drive = lift->drive.pdo;
    lift->compared_encoder = lift->encoder.pdo;
    if (llabs(lift->disagreement) > (int64_t)DISAGREEMENT_MAX * ENCODER_COUNTS)
        stop(lift, POSITIONS_DISAGREE);
}

static void watch_node(struct lift *lift, struct node *node)
{
    if (milliseconds() - node->heartbeat_at > HEARTBEAT_TIMEOUT ||
        milliseconds() - node->pdo_at > PDO_TIMEOUT)
        stop(lift, NODE_LOST);
    node->is_fresh = false;
}

static void supervise(struct lift *lift)
{
    if (lift->drive.is_fresh && lift->encoder.is_fresh)
        compare_positions(lift);
    watch_node(lift, &lift->encoder);
    watch_node(lift, &lift->drive);
    watch_node(lift, &lift->io);
    if (lift->is_enabled &&
        ((statusword(lift) & STATE_MASK) != ENABLED || statusword(lift) & (LIMIT | MODE_ERROR)))
        stop(lift, DRIVE_STOPPED);
    if (lift->io.pdo & 1)
        stop(lift, STOP_BUTTON);
}

/* Takes one frame, or does the work of a cycle if that is due. All waiting goes through here. */
static void serve(struct lift *lift)
{
    struct can_frame frame;
    int64_t left = lift->next_cycle - milliseconds();
    if (left > 0) {
        if (poll(&(struct pollfd){lift->can, POLLIN, 0}, 1, (int)left) > 0 &&
            recv(lift->can, &frame, sizeof frame, MSG_DONTWAIT) == sizeof frame)
            take_frame(lift, &frame);
        return;
    }
    lift->next_cycle += CYCLE * (1 + -left / CYCLE);
    if (lift->is_started) {
        supervise(lift);
        send_outputs(lift);
        transmit(lift, ID_SYNC, 0, 0);
    }
    transmit(lift, ID_TPDO + MASTER, 2,
             (lift->is_started ? lift->reason : NOT_CONFIGURED) | (unsigned)lift->floor << 8);
    transmit(lift, ID_HEARTBEAT + MASTER, 1, 0x05);
}

static void pass_time(struct lift *lift, int time)
{
    for (int64_t end = milliseconds() + time; milliseconds() < end;)
        serve(lift);
}

static bool await_flag(struct lift *lift, const bool *flag, int timeout)
{
    for (int64_t end = milliseconds() + timeout; !*flag && milliseconds() < end;)
        serve(lift);
    return *flag;
}

/* Returns the first byte of the reply, and leaves the whole in `reply`. */
static uint8_t sdo(struct lift *lift, uint8_t command, const struct setting *object)
{
    uint64_t address = (uint64_t)object->index << 8 | (uint64_t)object->sub << 24;
    lift->reply = address;
    lift->reply_id = ID_SDO_REPLY + object->node;
    lift->has_reply = false;
    transmit(lift, ID_SDO_REQUEST + object->node, 8, command | address | (uint64_t)object->value << 32);
    if (!await_flag(lift, &lift->has_reply, SDO_TIMEOUT))
        transmit(lift, ID_SDO_REQUEST + object->node, 8, 0x80 | address | UINT64_C(0x05040000) << 32);
    return (uint8_t)lift->reply;
}

/* Reads an object, and compares its low 16 bits. */
static bool holds(struct lift *lift, uint8_t node, uint16_t index, uint16_t expected)
{
    return (sdo(lift, 0x40, &(struct setting){.node = node, .index = index}) & 0xF2) == 0x42 &&
           (uint16_t)(lift->reply >> 32) == expected;
}

/* Ends with a check that the node has no error. */
static bool configure(struct lift *lift, struct node *node)
{
    if (!await_flag(lift, &node->has_booted, BOOT_TIMEOUT) || !holds(lift, node->id, 0x1000, node->profile))
        return false;
    for (const struct setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
        if (setting->node == node->id && sdo(lift, (uint8_t)(0x33 - 4 * setting->size), setting) != 0x60)
            return false;
    return holds(lift, node->id, 0x1001, 0) && lift->reason == RUNNING;
}

/* Gives the drive a controlword, and waits until it shows the mode and these bits of the statusword. */
static bool command(struct lift *lift, uint16_t control, uint16_t mask, uint16_t bits, int timeout)
{
    lift->control = control;
    for (int64_t end = milliseconds() + timeout; lift->reason == RUNNING; serve(lift)) {
        if ((statusword(lift) & mask) == bits && (uint8_t)(lift->drive.pdo >> 48) == lift->mode)
            return true;
        if (milliseconds() > end)
            stop(lift, DRIVE_STOPPED);
    }
    return false;
}

static bool start_up(struct lift *lift)
{
    *lift = (struct lift){
        .can = lift->can,
        .next_cycle = lift->next_cycle,
        .encoder = {.id = ENCODER, .profile = 406, .pdo_length = 4},
        .drive = {.id = DRIVE, .profile = 402, .pdo_length = 7},
        .io = {.id = IO, .profile = 401, .pdo_length = 2},
        .mode = HOMING,
    };
    struct node *nodes[NODES] = {&lift->encoder, &lift->io, &lift->drive};
    pass_time(lift, RETRY_PAUSE);
    for (size_t i = 0; i < NODES; i++) {
        nodes[i]->has_booted = false;
        transmit(lift, ID_NMT, 2, 0x81U | (unsigned)nodes[i]->id << 8); /* Reset Node */
    }
    lift->reason = RUNNING;
    for (size_t i = 0; i < NODES; i++)
        if (!configure(lift, nodes[i]))
            return false;
    for (size_t i = 0; i < NODES; i++) {
        transmit(lift, ID_NMT, 2, 0x01U | (unsigned)nodes[i]->id << 8); /* Start */
        nodes[i]->heartbeat_at = nodes[i]->pdo_at = milliseconds();
    }
    lift->is_started = true;
    /* By then a node that does not work has run into its time-outs. */
    pass_time(lift, HEARTBEAT_TIMEOUT + 2 * CYCLE);
    return command(lift, SHUTDOWN, STATE_MASK, READY, ANSWER_TIMEOUT);
}

static void travel(struct lift *lift, size_t floor)
{
    lift->floor = 0;
    lift->target = floors[floor];
    if (command(lift, START, ACKNOWLEDGED, ACKNOWLEDGED, ANSWER_TIMEOUT) &&
        command(lift, ENABLE, ACKNOWLEDGED | REACHED, REACHED, TRAVEL_TIMEOUT))
        lift->floor = (uint8_t)(floor + 1);
}

/* The brake opens only once the drive holds the car. */
static void run(struct lift *lift)
{
    lift->is_enabled = command(lift, ENABLE, STATE_MASK, ENABLED, ANSWER_TIMEOUT);
    pass_time(lift, 2 * CYCLE);
    command(lift, START, HOMED | REACHED, HOMED | REACHED, TRAVEL_TIMEOUT);
    lift->mode = PROFILE_POSITION;
    command(lift, ENABLE, ACKNOWLEDGED, 0, ANSWER_TIMEOUT);
    travel(lift, 0);
    for (;;) {
        serve(lift);
        for (size_t floor = 0; floor < COUNT_OF(floors); floor++)
            if (lift->reason == RUNNING && lift->io.pdo >> (8 + floor) & 1 && lift->floor != floor + 1)
                travel(lift, floor);
    }
}

int main(int argc, char *argv[])
{
    const char *interface = argc > 1 ? argv[1] : "can0";
    struct lift lift = {.can = socket(PF_CAN, SOCK_RAW, CAN_RAW), .next_cycle = milliseconds()};
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    if (lift.can < 0 || !address.can_ifindex || bind(lift.can, (struct sockaddr *)&address, sizeof address)) {
        perror(interface);
        return EXIT_FAILURE;
    }
    while (!start_up(&lift))
        continue;
    run(&lift);
}
