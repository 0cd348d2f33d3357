/* Waits for 10 s in several ways at once. For each it prints how many seconds that took by the monotonic
 * clock. */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/timerfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    WAIT_SECONDS = 10,
};

static struct timespec soon(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    time.tv_sec += WAIT_SECONDS;
    return time;
}

static bool wait_relative(void)
{
    return clock_nanosleep(CLOCK_REALTIME, 0, &(struct timespec){.tv_sec = WAIT_SECONDS}, NULL) == 0;
}

static bool wait_for_condition(clockid_t clock)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    struct timespec end = soon(clock);
    pthread_mutex_lock(&mutex);
    return pthread_cond_clockwait(&condition, &mutex, clock, &end) == ETIMEDOUT;
}

static bool read_timer(int flags)
{
    uint64_t count;
    int timer = timerfd_create(CLOCK_REALTIME, 0);
    timerfd_settime(timer, TFD_TIMER_ABSTIME | flags, &(struct itimerspec){.it_value = soon(CLOCK_REALTIME)},
                    NULL);
    return read(timer, &count, sizeof count) == sizeof count;
}

#define IN_CHILD(name, call)                                                                \
    do {                                                                                    \
        if (!fork()) {                                                                      \
            long began = soon(CLOCK_MONOTONIC).tv_sec;                                      \
            bool is_right = (call);                                                         \
            printf("%s %ld\n", name, is_right ? soon(CLOCK_MONOTONIC).tv_sec - began : -1); \
            return 0;                                                                       \
        }                                                                                   \
    } while (0)

int main(void)
{
    IN_CHILD("relative", wait_relative());
    IN_CHILD("monotonic", wait_for_condition(CLOCK_MONOTONIC));
    IN_CHILD("wall", wait_for_condition(CLOCK_REALTIME));
    IN_CHILD("wall-timer", read_timer(0));
    IN_CHILD("timerfd-cancel", !read_timer(TFD_TIMER_CANCEL_ON_SET) && errno == ECANCELED);
    while (wait(NULL) > 0)
        continue;
    return 0;
}
