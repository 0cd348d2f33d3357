/*
 * A master with the shape of a PLC's run-time system. One thread receives, and a cyclic task scans every 10
 * ms. Bit 0 of frame 205h says that node 1 moves and has no error. Its byte 1 counts the scans.
 */
#include <linux/can.h>
#include <net/if.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/nanos.h"

#define CYCLE (10 * MILLISECOND)

enum {
    STILL_SCANS_MAX = 2,
};

static int bus;
static _Atomic uint32_t position;
static atomic_bool has_error;

static void put(struct can_frame frame)
{
    if (write(bus, &frame, sizeof frame) != sizeof frame)
        _exit(2);
}

static void *receive(void *context)
{
    for (struct can_frame frame; read(bus, &frame, sizeof frame) > 0;) {
        uint32_t value;
        memcpy(&value, frame.data, sizeof value);
        if (frame.can_id == 0x701 && !frame.data[0]) /* After the boot-up, ask for a PDO every 5 ms. */
            put((struct can_frame){.can_id = 0x601, .len = 8, .data = {0x2B, 0x00, 0x62, 0, 5}});
        else if (frame.can_id == 0x581)
            put((struct can_frame){.len = 2, .data = {1, 1}});
        else if (frame.can_id == 0x181)
            position = value;
        else if (frame.can_id == 0x081)
            has_error = true;
    }
    return context;
}

static nanos now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

int main(void)
{
    bus = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    pthread_t thread;
    if (bind(bus, (struct sockaddr *)&address, sizeof address) != 0 ||
        pthread_create(&thread, NULL, receive, NULL))
        return 2;
    put((struct can_frame){.len = 2, .data = {0x82, 1}});
    uint32_t last = 0;
    unsigned still_scans = STILL_SCANS_MAX;
    for (nanos next = now(), scans = 0;; scans++) {
        struct timespec deadline = {.tv_sec = (time_t)(next / SECOND), .tv_nsec = (long)(next % SECOND)};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL);
        uint32_t seen = position;
        still_scans = seen == last ? still_scans + 1 : 0;
        last = seen;
        bool runs = still_scans < STILL_SCANS_MAX && !has_error;
        put((struct can_frame){.can_id = 0x205, .len = 2, .data = {runs, (uint8_t)scans}});
        /* This is the point: the deadline moves on only once it has passed. */
        while (now() > next)
            next += CYCLE;
    }
}
