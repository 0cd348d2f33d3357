/*
 * Usage: virtual_time_master sleep|poll SECONDS
 * A single-threaded master with a 10 ms cycle, in which it reads node 1's PDO and sends one frame. It either
 * sleeps through the cycle, or also wakes for each frame. It fails if a PDO is missing.
 */
#include <linux/can.h>
#include <net/if.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/nanos.h"

#define CYCLE (10 * MILLISECOND)

static nanos now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static struct timespec as_timespec(nanos time)
{
    return (struct timespec){.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
}

/* Gives the number of PDOs that came. */
static long await_cycle(int bus, nanos end, bool polls)
{
    long count = 0;
    struct can_frame frame;
    struct timespec time = as_timespec(end);
    if (!polls) {
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
        while (recv(bus, &frame, sizeof frame, MSG_DONTWAIT) > 0)
            count += frame.can_id == 0x181;
        return count;
    }
    for (;;) {
        time = as_timespec(later(end - now(), 0));
        if (ppoll(&(struct pollfd){.fd = bus, .events = POLLIN}, 1, &time, NULL) <= 0)
            return count;
        count += read(bus, &frame, sizeof frame) > 0 && frame.can_id == 0x181;
    }
}

int main(int argc, char *argv[])
{
    int bus = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {.can_family = AF_CAN, .can_ifindex = (int)if_nametoindex("can0")};
    if (argc != 3 || bind(bus, (struct sockaddr *)&address, sizeof address) != 0)
        return 2;
    long cycles = strtol(argv[2], NULL, 10) * (long)(SECOND / CYCLE);
    long count = 0;
    nanos start = now();
    for (long cycle = 1; cycle <= cycles; cycle++) {
        count += await_cycle(bus, start + cycle * CYCLE, strcmp(argv[1], "poll") == 0);
        struct can_frame frame = {.can_id = 0x205, .len = 2, .data = {1, (uint8_t)count}};
        if (write(bus, &frame, sizeof frame) < 0)
            return 2;
    }
    printf("%ld PDOs in %ld cycles\n", count, cycles);
    return count < cycles - 10; /* the node needs a few cycles to boot */
}
