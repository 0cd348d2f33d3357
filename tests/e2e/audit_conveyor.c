/*
 * A second master with planted bugs, written without knowledge of how the audit searches.
 *
 *     conveyor BUG NODES
 *
 * It configures the WV5800M encoders 1 to NODES, and then runs until anything is wrong. Bit 2 of its frame
 * 210h says that it runs, and byte 1 counts its cycles. With the bug "none" it is careful.
 */
#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum {
    NODES_MAX = 16,
    CYCLE_MS = 10,
    SDO_MS = 300,
    BOOT_MS = 800,
    PDO_MS = 100,
    HEARTBEAT_MS = 200,
    RANGE = 4096 * 4096,
    LARGEST_STEP = 4096,
    EMCY_LOG = 40,
};

enum phase {
    PAUSED,
    BOOTING,
    CONFIGURING,
    STARTING,
    READY
};

static const struct request {
    uint8_t command;
    uint16_t index;
    uint32_t value;
} requests[] = {
    {0x40, 0x1000, 0}, {0x23, 0x6001, 4096}, {0x2B, 0x1017, 50}, {0x2B, 0x6200, 20}, {0x40, 0x1001, 0},
};

static struct encoder {
    uint8_t id;
    enum phase phase;
    size_t step;
    unsigned retries;
    int64_t deadline;
    int64_t pdo_at;
    int64_t heartbeat_at;
    int32_t position;
    bool has_error;
    bool is_bad;
} encoders[NODES_MAX];

static const char *planted;
static int node_count;
static int bus;
static int64_t now;
static bool runs;
static bool has_stopped;

static bool bug(const char *name)
{
    return strcmp(planted, name) == 0;
}

static int64_t milliseconds(void)
{
    struct timespec time;
    clock_gettime(bug("wall-clock") ? CLOCK_REALTIME : CLOCK_MONOTONIC, &time);
    int64_t count = (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
    return bug("uptime") ? (uint32_t)count : count;
}

static bool is_older(int64_t time, int64_t limit)
{
    return (uint64_t)(now - time) > (uint64_t)limit;
}

static void send_frame(uint32_t id, uint8_t length, uint64_t data)
{
    struct can_frame frame = {.can_id = id, .can_dlc = length};
    for (int i = 0; i < length; i++)
        frame.data[i] = (uint8_t)(data >> 8 * i);
    while (write(bus, &frame, sizeof frame) < 0) {
        if (bug("send-aborts"))
            abort();
        if (!bug("send-spins"))
            return;
    }
}

static void send_nmt(const struct encoder *encoder, uint8_t command)
{
    send_frame(0, bug("long-nmt") ? 8 : 2, command | (uint64_t)encoder->id << 8);
}

static void enter(struct encoder *encoder, enum phase phase, int64_t time)
{
    encoder->phase = phase;
    encoder->deadline = now + time;
}

static void ask(struct encoder *encoder, size_t step)
{
    encoder->step = step;
    if (step >= sizeof requests / sizeof *requests) {
        send_nmt(encoder, 0x01);
        enter(encoder, STARTING, BOOT_MS);
        return;
    }
    const struct request *request = &requests[step];
    send_frame(0x600U + encoder->id, 8,
               request->command | (uint64_t)request->index << 8 | (uint64_t)request->value << 32);
    enter(encoder, CONFIGURING, bug("impatient") ? 25 : SDO_MS);
}

static void start_again(struct encoder *encoder)
{
    encoder->retries++;
    enter(encoder, PAUSED, bug("gives-up") || bug("impatient") ? INT32_MAX : 100);
}

static void on_boot_up(struct encoder *encoder)
{
    if (encoder->phase == CONFIGURING && bug("reboot-in-configuration"))
        return;
    if (encoder->phase == PAUSED && (bug("gives-up") || bug("impatient") || bug("late-node")))
        return;
    if (encoder->phase == READY && bug("reboot-while-running")) {
        send_frame(0x600U + encoder->id, 8, 0x2B | 0x6200 << 8 | UINT64_C(20) << 32);
        send_nmt(encoder, 0x01);
        encoder->position = -1;
        return;
    }
    encoder->is_bad = true;
    encoder->has_error = false;
    ask(encoder, encoder->retries && bug("retry-skips") ? 2 : 0);
}

static void on_reply(struct encoder *encoder, const struct can_frame *frame)
{
    if (encoder->phase != CONFIGURING || frame->can_dlc != 8)
        return;
    const struct request *request = &requests[encoder->step];
    if ((frame->data[1] | frame->data[2] << 8) != request->index && !bug("any-reply"))
        return;
    bool is_good = request->command == 0x40 ? (frame->data[0] & 0xE2) == 0x42 : frame->data[0] == 0x60;
    if (bug("any-reply"))
        is_good = frame->data[0] != 0x80;
    if (request->index == 0x1001 && !bug("old-error"))
        is_good &= frame->data[4] == 0;
    if (is_good || (request->index == 0x6001 && bug("abort-ignored")))
        ask(encoder, encoder->step + 1);
    else
        start_again(encoder);
}

static void on_emcy(struct encoder *encoder, const struct can_frame *frame)
{
    static unsigned logged;
    if (bug("emcy-overflow") && ++logged > EMCY_LOG)
        raise(SIGSEGV);
    if ((bug("old-error") && encoder->phase != READY) ||
        (bug("last-node-unheard") && encoder->id == node_count))
        return;
    encoder->has_error = frame->can_dlc < 3 || frame->data[0] || frame->data[1] || frame->data[2];
    encoder->is_bad |= encoder->has_error;
}

static int32_t distance(int32_t from, int32_t to)
{
    int32_t step = to - from;
    if (step < -RANGE / 2 && !bug("wrap-up"))
        step += RANGE;
    if (step > RANGE / 2 && !bug("wrap-down"))
        step -= RANGE;
    return abs(step);
}

static void on_pdo(struct encoder *encoder, const struct can_frame *frame)
{
    if (encoder->phase < STARTING)
        return;
    if (frame->can_dlc < 6) {
        encoder->pdo_at = bug("short-pdo") ? now : encoder->pdo_at;
        encoder->is_bad |= !bug("short-pdo");
        return;
    }
    if (bug("double-pdo") && encoder->phase == READY && encoder->pdo_at == now)
        raise(SIGFPE);
    if (bug("emcy-race") && runs)
        encoder->is_bad = encoder->has_error = false;
    int32_t position = frame->data[0] | frame->data[1] << 8 | frame->data[2] << 16;
    if (encoder->phase == STARTING)
        encoder->heartbeat_at = now;
    else if (encoder->position >= 0 && distance(encoder->position, position) > LARGEST_STEP)
        encoder->is_bad = true;
    encoder->phase = READY;
    encoder->position = position;
    encoder->pdo_at = now;
}

static void on_frame(const struct can_frame *frame)
{
    uint32_t id = frame->can_id;
    if (bug("long-ids") && id & CAN_EFF_FLAG)
        id &= CAN_SFF_MASK;
    if (bug("remote-frames"))
        id &= ~CAN_RTR_FLAG;
    int node = (int)(id & 0x7F);
    if (bug("other-nodes") && node > node_count && (id & ~0x7FU) == 0x080)
        node = 1;
    if (id > CAN_SFF_MASK || node < 1 || node > node_count)
        return;
    struct encoder *encoder = &encoders[node - 1];
    if (id >> 7 == 0x080 >> 7) {
        on_emcy(encoder, frame);
    } else if (id >> 7 == 0x180 >> 7) {
        on_pdo(encoder, frame);
    } else if (id >> 7 == 0x580 >> 7) {
        on_reply(encoder, frame);
    } else if (id >> 7 == 0x700 >> 7 && frame->can_dlc == 1) {
        if (!frame->data[0])
            on_boot_up(encoder);
        else if (frame->data[0] == 0x05)
            encoder->heartbeat_at = now;
    }
}

static void on_deadline(struct encoder *encoder)
{
    if (encoder->phase == PAUSED) {
        send_nmt(encoder, 0x81);
        enter(encoder, BOOTING, BOOT_MS);
    } else if (encoder->phase == BOOTING && bug("late-node")) {
        enter(encoder, PAUSED, INT32_MAX);
    } else if (encoder->phase == CONFIGURING && bug("reboot-in-configuration")) {
        ask(encoder, encoder->step);
    } else if (encoder->phase == CONFIGURING && bug("timeout-ignored")) {
        ask(encoder, encoder->step + 1);
    } else {
        if (encoder->phase == CONFIGURING)
            send_frame(0x600U + encoder->id, 8,
                       0x80 | (uint64_t)requests[encoder->step].index << 8 | UINT64_C(0x05040000) << 32);
        start_again(encoder);
    }
}

static bool is_healthy(struct encoder *encoder)
{
    if (encoder->phase != READY && now >= encoder->deadline)
        on_deadline(encoder);
    bool is_fresh = (bug("stale-pdo") || !is_older(encoder->pdo_at, PDO_MS)) &&
                    (bug("reboot-while-running") || !is_older(encoder->heartbeat_at, HEARTBEAT_MS));
    bool is_good = encoder->phase == READY && is_fresh && !encoder->has_error && !encoder->is_bad;
    encoder->is_bad = false;
    if (encoder->phase == READY && !is_fresh && !runs && !has_stopped)
        start_again(encoder);
    return is_good;
}

static void cycle(void)
{
    static uint8_t counter;
    now = milliseconds();
    for (struct can_frame frame; read(bus, &frame, sizeof frame) == sizeof frame;)
        on_frame(&frame);
    bool is_good = true;
    for (int i = 0; i < node_count; i++)
        is_good &= is_healthy(&encoders[i]);
    if (runs && !is_good) {
        puts("conveyor: stopped");
        has_stopped = !bug("restarts");
    }
    runs = is_good && !has_stopped;
    send_frame(0x210, 4, (runs ? 0x04U | 750U << 16 : 0x40U) | (uint32_t)counter++ << 8);
}

int main(int argc, char **argv)
{
    planted = argc > 1 ? argv[1] : "none";
    node_count = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 1;
    bus = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    if (node_count > NODES_MAX || bind(bus, (struct sockaddr *)&address, sizeof address) < 0) {
        perror("conveyor: can0");
        return 1;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    now = milliseconds();
    for (int i = 0; i < node_count; i++)
        encoders[i] = (struct encoder){.id = (uint8_t)(i + 1), .deadline = now + 100};
    for (;;) {
        cycle();
        nanosleep(&(struct timespec){.tv_nsec = CYCLE_MS * 1000000L}, NULL);
    }
}
