/*
 * Usage: bare INTERFACE|PORT NODES PERIOD_MS heartbeat|pdo
 * The yardstick: no CANopen, one socket, one absolute timer, canned replies, one system call for each tick.
 * An NMT frame starts the timer, unless the period is 0.
 */
#include <err.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "wire.h"

static struct wire wire;
static struct canned tick;
static struct canned after_sync;
static struct canned reply;

static void start_timer(int timer, int64_t period)
{
    const int64_t second = 1000000000;
    int64_t first = clock_ns(CLOCK_MONOTONIC) + period;
    struct itimerspec setting = {{period / second, period % second}, {first / second, first % second}};
    timerfd_settime(timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void answer(int timer, int64_t period)
{
    uint32_t ids[WIRE_BATCH];
    for (size_t i = 0, count = wire_read(&wire, ids); i < count; i++) {
        if (ids[i] == 0x80)
            wire_send(&wire, &after_sync);
        else if (ids[i] > 0x600)
            wire_send(&wire, &reply);
        else if (period)
            start_timer(timer, period);
    }
}

int main(int argc, char *argv[])
{
    if (argc != 5)
        errx(2, "see the head of bare.c");
    bool heartbeat = strcmp(argv[4], "heartbeat") == 0;
    for (uint32_t id = 1; id <= (uint32_t)number_argument(argv[2]); id++) {
        canned_add(&tick, (heartbeat ? 0x700 : 0x180) + id, heartbeat ? 1 : 6, 5);
        canned_add(&after_sync, 0x280 + id, 6, 0);
    }
    canned_add(&reply, 0x581, 8, 0x600443);
    wire_open(&wire, argv[1], true);

    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    int poller = epoll_create1(0);
    epoll_ctl(poller, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.fd = timer}});
    epoll_ctl(poller, EPOLL_CTL_ADD, wire.fd, &(struct epoll_event){EPOLLIN, {.fd = wire.fd}});
    for (struct epoll_event event; epoll_wait(poller, &event, 1, -1) == 1;) {
        uint64_t ticks = 0;
        if (event.data.fd == wire.fd)
            answer(timer, number_argument(argv[3]) * 1000000);
        else if (read(timer, &ticks, sizeof ticks) < 0)
            err(1, "timer");
        while (ticks--)
            wire_send(&wire, &tick);
    }
    err(1, "epoll_wait");
}
