/*
 * A hoist controller with four bugs, each of which has been seen in real masters. "scripts/demo audit" finds
 * them with no test written, and docs/audit.md explains the findings.
 *
 *     cc -o winch winch.c
 *     cc -o winch-fixed -DFIXED=1 winch.c     (the same without its bugs; search for FIXED)
 *     encsimd --audit audit --exec "./winch can0" -m "spin 60rpm" wv5800m
 *
 * It configures the encoder on the drum, which is node 1. Every 10 ms it sends 205h to the drive, with bit 0
 * of byte 0 for "run". After it has started to run, it stops permanently at any sign of an encoder fault. It
 * is an example, and not a safety program.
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

#ifndef FIXED
#define FIXED 0
#endif

enum {
    COUNTS_PER_TURN = 4096,
    RANGE = COUNTS_PER_TURN * 4096,
    STEP_MAX = COUNTS_PER_TURN / 2, /* between two positions; more is overspeed */

    /* In milliseconds. */
    CYCLE = 10,
    BOOT_TIMEOUT = 500,
    SDO_TIMEOUT = 200,
    POSITION_TIMEOUT = 40,
    RETRY_DELAY = 300,
};

enum {
    ID_NMT = 0x000,
    ID_EMCY = 0x081,
    ID_POSITION = 0x181,
    ID_DRIVE = 0x205,
    ID_SDO_REPLY = 0x581,
    ID_SDO_REQUEST = 0x601,
    ID_HEARTBEAT = 0x701,
};

struct winch {
    int can;
    int64_t next_cycle;
    bool runs;

    /* What is known of the encoder since it was last reset. */
    unsigned boot_ups;
    bool has_error;
    bool has_position;
    bool is_too_fast;
    uint32_t position;
    int64_t position_at;
};

static int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* `data` goes out low byte first. A frame that the bus does not take is lost, and a time-out notices that. */
static void transmit(const struct winch *winch, canid_t id, uint8_t length, uint64_t data)
{
    struct can_frame frame = {.can_id = id, .can_dlc = length};
    for (int i = 0; i < length; i++)
        frame.data[i] = (uint8_t)(data >> 8 * i);
    if (write(winch->can, &frame, sizeof frame) < 0)
        perror("winch: cannot send");
}

static uint32_t first_number(const struct can_frame *frame)
{
    uint32_t number = 0;
    for (int i = 0; i < 4; i++)
        number |= (uint32_t)frame->data[i] << 8 * i;
    return number;
}

static void take_position(struct winch *winch, uint32_t position)
{
    int64_t step = llabs((int64_t)position - winch->position);
    /* Bug 1: from the end of its range, the position goes on at 0. That is one step, and no overspeed. */
    if (FIXED && step > RANGE / 2)
        step = RANGE - step;
    winch->is_too_fast |= winch->has_position && step > STEP_MAX;
    winch->has_position = true;
    winch->position = position;
    /* Bug 2: a count of milliseconds in 32 bits starts again after 49.7 days. */
    winch->position_at = FIXED ? milliseconds() : (uint32_t)milliseconds();
}

static void take_frame(struct winch *winch, const struct can_frame *frame)
{
    if (frame->can_id == ID_HEARTBEAT && frame->can_dlc == 1 && frame->data[0] == 0) {
        winch->boot_ups++;
        winch->has_error = false;
    }
    if (frame->can_id == ID_EMCY)
        winch->has_error = frame->data[0] || frame->data[1];
    if (frame->can_id == ID_POSITION && frame->can_dlc >= 4)
        take_position(winch, first_number(frame));
}

/* Waits for one frame or for the next cycle, and keeps the drive informed. Returns true for a frame. */
static bool serve(struct winch *winch, struct can_frame *frame)
{
    int64_t left = winch->next_cycle - milliseconds();
    if (left <= 0) {
        transmit(winch, ID_DRIVE, 1, winch->runs);
        winch->next_cycle = milliseconds() + CYCLE;
        return false;
    }
    if (poll(&(struct pollfd){winch->can, POLLIN, 0}, 1, (int)left) <= 0 ||
        read(winch->can, frame, sizeof *frame) != sizeof *frame)
        return false;
    take_frame(winch, frame);
    return true;
}

static bool sdo_write(struct winch *winch, uint16_t index, unsigned size, uint32_t value)
{
    struct can_frame reply;
    bool had_error = winch->has_error;
    transmit(winch, ID_SDO_REQUEST, 8, (0x33 - 4 * size) | (uint64_t)index << 8 | (uint64_t)value << 32);
    for (int64_t deadline = milliseconds() + SDO_TIMEOUT; milliseconds() < deadline;) {
        bool has_frame = serve(winch, &reply);
        /* Bug 3: while it waits for a reply, it throws EMCYs away. */
        if (!FIXED)
            winch->has_error = had_error;
        /* Bug 4: an abort is a reply too, but only 60h confirms the write. */
        if (has_frame && reply.can_id == ID_SDO_REPLY && first_number(&reply) >> 8 == index)
            return !FIXED || reply.data[0] == 0x60;
    }
    return false;
}

static bool encoder_is_good(const struct winch *winch)
{
    return winch->boot_ups == 1 && !winch->has_error && winch->has_position && !winch->is_too_fast &&
           milliseconds() - winch->position_at <= POSITION_TIMEOUT;
}

static bool start_encoder(struct winch *winch)
{
    struct can_frame frame;
    *winch = (struct winch){.can = winch->can, .next_cycle = winch->next_cycle};
    transmit(winch, ID_NMT, 2, 0x0181); /* Reset Node */
    for (int64_t deadline = milliseconds() + BOOT_TIMEOUT; !winch->boot_ups && milliseconds() < deadline;)
        serve(winch, &frame);
    if (!winch->boot_ups || !sdo_write(winch, 0x6000, 2, 0x04) /* scaling on */ ||
        !sdo_write(winch, 0x6001, 4, COUNTS_PER_TURN) || !sdo_write(winch, 0x6200, 2, CYCLE))
        return false;
    transmit(winch, ID_NMT, 2, 0x0101); /* Start */
    for (int64_t deadline = milliseconds() + POSITION_TIMEOUT;
         !winch->has_position && milliseconds() < deadline;)
        serve(winch, &frame);
    return encoder_is_good(winch);
}

int main(int argc, char *argv[])
{
    const char *interface = argc > 1 ? argv[1] : "can0";
    struct winch winch = {.can = socket(PF_CAN, SOCK_RAW, CAN_RAW)};
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    if (winch.can < 0 || !address.can_ifindex ||
        bind(winch.can, (struct sockaddr *)&address, sizeof address)) {
        perror(interface);
        return EXIT_FAILURE;
    }
    struct can_frame frame;
    do {
        for (int64_t deadline = milliseconds() + RETRY_DELAY; milliseconds() < deadline;)
            serve(&winch, &frame);
    } while (!start_encoder(&winch));
    for (winch.runs = true;; serve(&winch, &frame))
        winch.runs &= encoder_is_good(&winch);
}
