/*
 * A master for the audit's tests: audit_master STYLE [BUG]...
 *
 * Without a bug it is careful, and the audit must find nothing. Each bug is one slip that real masters have
 * had. Bit 0 of its frame 205h is "run". The styles, and the nodes that each needs:
 *
 *     cyclic   wv5800m              reads a timed PDO, and sends 205h every 10 ms
 *     event    wv5800m              acts on each frame at once, and sends 205h only when it changes
 *     ramp     wv5800m              as cyclic, but 205h holds only a speed that ramps up and down
 *     poll     wv5800m              reads the position by SDO
 *     sync     wv5800m              sends SYNC, and guards the node
 *     srdo     wv58mr               reads the first SRDO of node 1
 *     two      wv5800m:1 wv5800m:2  compares two encoders on one shaft
 *
 * The word one-move is no bug: the master then stops by itself after a short time.
 */
#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum {
    NODES_MAX = 32,
    RANGE = 4096 * 4096,
    STEP_MAX = 2048, /* between two positions */
    DISAGREEMENT_MAX = 400,
    ATTEMPTS = 3,
    HISTORY = 64,
    /* In milliseconds. */
    CYCLE = 10,
    SDO_TIMEOUT = 200,
    BOOT_TIMEOUT = 500,
    DATA_TIMEOUT = 80,
    PAUSE = 300,
    MOVE_TIME = 700,
};

enum state {
    PAUSED,
    BOOTING,
    CONFIGURING,
    SENT_BLINDLY, /* only with the bug send-unchecked */
    AWAITING_DATA,
    RUNNING,
    STOPPED,
};

struct setting {
    uint16_t index;
    uint8_t sub;
    uint8_t size;
    uint32_t value;
};

struct encoder {
    bool is_reset; /* in this attempt */
    bool has_error;
    bool has_position;
    int64_t data_time;
    uint32_t position;
    uint32_t plain; /* the first half of an SRDO */
};

static char **words; /* of the command line */
static int can;
static enum state state;
static int64_t deadline;
static struct setting settings[8];
static int setting_count;
static struct encoder encoders[NODES_MAX + 1];
static int node_count = 1;
static int node; /* that is being configured */
static int step;
static int attempt;
static bool has_retried;
static int said = -1; /* the last state that has gone out */

static bool has(const char *word)
{
    for (char **given = words; *given; given++)
        if (strcmp(*given, word) == 0)
            return true;
    return false;
}

static int64_t clock_ms(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static int64_t now(void)
{
    return clock_ms(CLOCK_MONOTONIC);
}

/* The clock by which data ages. */
static int64_t data_clock(void)
{
    return has("wall-clock") ? clock_ms(CLOCK_REALTIME) : has("uptime") ? (uint32_t)now() : now();
}

static bool transmit(canid_t id, uint8_t length, uint64_t data)
{
    struct can_frame frame = {.can_id = id, .can_dlc = length};
    for (int i = 0; i < length; i++)
        frame.data[i] = (uint8_t)(data >> 8 * i);
    return write(can, &frame, sizeof frame) == sizeof frame;
}

static uint32_t number_in(const struct can_frame *frame, int first)
{
    uint32_t number = 0;
    for (int i = 0; i < 4; i++)
        number |= (uint32_t)frame->data[first + i] << 8 * i;
    return number;
}

static void enter(enum state next, int timeout)
{
    state = next;
    deadline = now() + timeout;
}

static void give_up(void)
{
    if (has("no-retry") || (has("no-late-node") && state == BOOTING))
        enter(STOPPED, 0);
    else
        enter(PAUSED, PAUSE);
}

static void stop(void)
{
    if (state == RUNNING)
        enter(has("restarts") ? PAUSED : STOPPED, PAUSE);
}

static void reset_node(int id)
{
    node = id;
    encoders[id] = (struct encoder){0};
    transmit(0, 2, 0x81 | (unsigned)id << 8);
    enter(BOOTING, BOOT_TIMEOUT);
}

static void next_setting(void);

static void send_setting(void)
{
    const struct setting *setting = &settings[step];
    if (has("foreign-id") && step == 0)
        transmit(0x700 + (unsigned)node, 1, 0x05); /* its own heartbeat, with the node's id */
    uint64_t request = (0x33U - 4U * setting->size) | (uint64_t)setting->index << 8 |
                       (uint64_t)setting->sub << 24 | (uint64_t)setting->value << 32;
    enter(CONFIGURING, has("impatient") ? 30 : SDO_TIMEOUT);
    if (!transmit(0x600 + (unsigned)node, 8, request) && has("send-unchecked"))
        enter(SENT_BLINDLY, 2 * CYCLE);
}

static void next_setting(void)
{
    attempt = 0;
    if (++step < setting_count) {
        send_setting();
    } else if (node < node_count) {
        reset_node(node + 1);
    } else {
        transmit(0, 2, 0x01);
        enter(AWAITING_DATA, 2 * DATA_TIMEOUT);
        for (int id = 1; id <= node_count && has("error-before-start"); id++)
            encoders[id].has_error = false;
    }
}

static void take_boot_up(int id)
{
    struct encoder *encoder = &encoders[id];
    if (state == BOOTING && id == node) {
        *encoder = (struct encoder){.is_reset = true};
        step = -1;
        next_setting();
    } else if (state == RUNNING && has("reboot-only-restarted")) {
        transmit(0, 2, 0x01 | (unsigned)id << 8);
    } else if (state == RUNNING) {
        stop();
    } else if (state != STOPPED && state != PAUSED && encoder->is_reset &&
               !(has("reboot-in-start-up") && step == 3)) {
        give_up();
    }
}

static void take_confirmation(const struct can_frame *frame)
{
    const struct setting *setting = &settings[step];
    bool is_for_it =
        frame->can_dlc == 8 && number_in(frame, 0) >> 8 == (setting->index | (uint32_t)setting->sub << 16);
    if (!is_for_it && !has("reply-unmatched"))
        return;
    if (frame->data[0] == 0x60 || (has("abort-ignored") && setting->index == 0x1017) ||
        (has("retry-unchecked") && attempt))
        next_setting();
    else if (has("floods"))
        send_setting();
    else
        give_up();
}

static int32_t distance(uint32_t from, uint32_t to)
{
    int64_t way = (int64_t)to - from;
    if (way > RANGE / 2 && !has("wrap-backwards") && !has("wrap"))
        way -= RANGE;
    if (way < -RANGE / 2 && !has("wrap"))
        way += RANGE;
    return (int32_t)way;
}

static void take_position(struct encoder *encoder, uint32_t position)
{
    /* The safety encoder is not scaled, so this master does not know its range. */
    if (encoder->has_position && !has("srdo") && abs(distance(encoder->position, position)) > STEP_MAX)
        stop();
    encoder->position = position;
    encoder->has_position = true;
    encoder->data_time = data_clock();
}

static void take_emcy(struct encoder *encoder, const struct can_frame *frame)
{
    static int count;
    if (has("emcy-overflow") && ++count > HISTORY)
        abort();
    if (has("emcy-lost-in-sdo") && state == CONFIGURING && step == 2)
        return;
    encoder->has_error = frame->data[0] || (frame->data[1] && !has("emcy-low-byte"));
    while (has("hangs") && encoder->has_error && state == RUNNING)
        pause();
    if (encoder->has_error && !has("emcy-race"))
        stop();
}

static void take_data(struct encoder *encoder, canid_t function, const struct can_frame *frame)
{
    if (function == (has("sync") ? 0x280 : 0x180) && frame->can_dlc >= 4)
        take_position(encoder, number_in(frame, 0));
    else if (function == 0x180 && has("short-pdo"))
        encoder->data_time = data_clock();
    else if (function == 0x180 && has("remote") && frame->can_id & CAN_RTR_FLAG)
        stop();
    if (function != 0x580 || number_in(frame, 0) >> 8 != 0x6004)
        return;
    if (frame->data[0] == 0x43 && frame->can_dlc == 8)
        take_position(encoder, number_in(frame, 4));
    else if (has("abort-is-data"))
        encoder->data_time = data_clock();
}

static void take_srdo(const struct can_frame *frame)
{
    struct encoder *encoder = &encoders[1];
    if (frame->can_id == 0x101)
        encoder->plain = number_in(frame, 0);
    else if (frame->can_dlc == 4 && (~number_in(frame, 0) == encoder->plain || has("srdo-unchecked")))
        take_position(encoder, encoder->plain);
}

static void take_frame(const struct can_frame *frame)
{
    if ((frame->can_id & CAN_EFF_FLAG && !has("29-bit")) || (frame->can_id & CAN_RTR_FLAG && !has("remote")))
        return;
    canid_t function = frame->can_id & 0x780;
    int id = (int)(frame->can_id & (has("other-node") ? 0x3F : 0x7F));
    if (has("srdo") && (frame->can_id == 0x101 || frame->can_id == 0x102))
        take_srdo(frame);
    if (id < 1 || id > node_count)
        return;
    struct encoder *encoder = &encoders[id];
    if (function == 0x700 && frame->can_dlc == 1 && !frame->data[0]) {
        take_boot_up(id);
    } else if (function == 0x700) {
        encoder->has_error &= !has("emcy-race");
        encoder->data_time = has("heartbeat-is-data") ? data_clock() + DATA_TIMEOUT : encoder->data_time;
    } else if (function == 0x080 && frame->can_dlc >= 2) {
        take_emcy(encoder, frame);
    } else if (function == 0x580 && state == CONFIGURING && id == node) {
        take_confirmation(frame);
    } else if (state >= AWAITING_DATA) {
        take_data(encoder, function, frame);
    }
}

static bool is_good(int id)
{
    const struct encoder *encoder = &encoders[id];
    int64_t age = data_clock() - encoder->data_time;
    bool is_watched = !(has("retry-disarms") && has_retried) && !(has("second-unwatched") && id == 2);
    bool is_fresh = (has("uptime") ? llabs(age) : age) <= DATA_TIMEOUT;
    bool agrees = has("no-comparison") || (has("second-unwatched") && !is_fresh) ||
                  abs(distance(encoders[1].position, encoder->position)) <= DISAGREEMENT_MAX;
    return encoder->has_position && !encoder->has_error && (is_fresh || !is_watched) && agrees;
}

static void time_out(void)
{
    if (state == PAUSED) {
        memset(encoders, 0, sizeof encoders);
        reset_node(1);
    } else if (state == SENT_BLINDLY ||
               (state == CONFIGURING && has("timeout-ignored") && settings[step].index == 0x1017)) {
        next_setting();
    } else if (state == CONFIGURING && ++attempt < ATTEMPTS && !has("no-retry") && !has("impatient")) {
        has_retried = true;
        send_setting();
    } else if (state < RUNNING) {
        give_up();
    }
}

static void decide(void)
{
    static int64_t stood; /* when it last did not run */
    stood = state == RUNNING ? stood : now();
    bool are_good = !has("one-move") || now() - stood < MOVE_TIME;
    for (int id = 1; id <= node_count; id++)
        are_good &= is_good(id);
    if (state == AWAITING_DATA && are_good)
        state = RUNNING;
    if (!are_good)
        stop();
    if (now() >= deadline)
        time_out();
    int runs = state == RUNNING;
    if (has("event") && runs != said && (transmit(0x205, 1, (uint64_t)runs) || has("stop-sent-once")))
        said = runs;
}

static void work_cycle(void)
{
    static unsigned count;
    static int speed;
    decide();
    count++;
    if (state == RUNNING ? speed < 1500 : speed > 0)
        speed += state == RUNNING ? 50 : -50;
    if (has("ramp"))
        transmit(0x205, 2, (uint64_t)speed);
    else if (!has("event"))
        transmit(0x205, 6,
                 (uint64_t)(state == RUNNING) | (count & 0xFF) << 8 | (uint64_t)encoders[1].position << 16);
    while (has("hangs-by-itself") && count == 100)
        pause();
    if (state != AWAITING_DATA && state != RUNNING)
        return;
    if (has("poll"))
        transmit(0x601, 8, 0x600440);
    if (has("sync"))
        transmit(0x080, 0, 0);
    if (has("sync") && count % 10 == 0)
        transmit(0x701 | CAN_RTR_FLAG, 1, 0);
}

static void choose_settings(void)
{
    static const struct setting of_srdo[] = {
        {0x1017, 0, 2, 100}, {0x13FF, 1, 2, 0x250D}, {0x13FF, 2, 2, 0x1C7F}, {0x13FE, 0, 1, 0xA5}};
    struct setting usual[] = {{0x6000, 0, 2, 4},
                              {0x6001, 0, 4, 4096},
                              {0x6002, 0, 4, RANGE},
                              {0x6200, 0, 2, CYCLE},
                              {0x1017, 0, 2, 100}};
    if (has("sync") || has("poll"))
        usual[3] = (struct setting){0x1017, 0, 2, has("poll") ? 100 : 0};
    setting_count = has("srdo") || has("sync") || has("poll") ? 4 : 5;
    memcpy(settings, has("srdo") ? of_srdo : usual, (size_t)setting_count * sizeof *settings);
    const char *count = getenv("NODES");
    node_count = count ? (int)strtol(count, NULL, 10) : has("two") ? 2 : 1;
}

int main(int argc, char *argv[])
{
    words = argv + (argc > 0);
    choose_settings();
    can = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    if (node_count > NODES_MAX || bind(can, (struct sockaddr *)&address, sizeof address) != 0) {
        perror("can0");
        return EXIT_FAILURE;
    }
    enter(PAUSED, 100);
    for (int64_t next = now();;) {
        int64_t left = next - now();
        struct can_frame frame;
        if (left <= 0) {
            work_cycle();
            next = now() + CYCLE;
        } else if (poll(&(struct pollfd){can, POLLIN, 0}, 1, (int)left) > 0) {
            ssize_t size = read(can, &frame, sizeof frame);
            for (volatile bool spins = size < 0 && errno == ENETDOWN && has("spins"); spins;)
                continue;
            if (size == sizeof frame)
                take_frame(&frame);
            if (has("event"))
                decide();
        }
    }
}
